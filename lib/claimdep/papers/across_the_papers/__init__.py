"""The papers' models for a panel, compared with one another."""
