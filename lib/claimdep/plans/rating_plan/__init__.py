"""Rates that can be filed as tables.

model         The RatingPlan: its options, its experience rule, its balance and its forecast
prior         The regressions and tables that price a newcomer
large_losses  The cap, and the load for the losses above it
ratios        A regression for a ratio of two amounts, such as that load
rates         Its tables of relativities, as they are saved and looked up
experience    Its experience factor, and how the factor's constants are estimated
sheets        The plan as CSV files for a spreadsheet
instructions  The README that goes with those files
"""
