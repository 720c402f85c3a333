"""The Portfolio, its roles and formulas, and data set descriptions."""
