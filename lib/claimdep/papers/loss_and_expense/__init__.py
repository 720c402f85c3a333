"""Frees and Valdez, Understanding Relationships Using Copulas."""
