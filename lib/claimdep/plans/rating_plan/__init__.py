"""Rates that can be filed as tables.

model       The RatingPlan: how it is fitted, and its forecast
cap         The cap on large losses
rates       Its tables of relativities, as they are saved and looked up
experience  Its experience factor, and how the factor's constants are estimated
sheets      The plan as CSV files for a spreadsheet
"""
