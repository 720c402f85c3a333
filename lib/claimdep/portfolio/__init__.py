"""Reading files, checking them, and the Portfolio."""
