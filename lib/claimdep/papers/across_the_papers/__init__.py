"""The models of all five papers, compared with one another."""
