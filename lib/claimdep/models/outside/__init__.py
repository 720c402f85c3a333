"""The forms in which a user's own model enters a comparison or a blend.

entries    From what the user gives to a Model
function   A function of the history and the new rows
order      Which new row each of its forecasts belongs to
regressor  A scikit-learn regressor, as such a function
metadata   How the weights and groups reach each of its parts
"""
