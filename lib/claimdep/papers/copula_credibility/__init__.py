"""Frees and Wang, Credibility Using Copulas."""
