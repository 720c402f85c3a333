"""The Tweedie GLM, the independent baseline for totals. It forecasts through `two_part`.

model       The specification
likelihood  The density, as a series over the number of claims, and its derivatives
"""
