"""A pool of the models that a portfolio supports, for a user who does not want to choose.

model    The specification: fitting the members, and pooling their forecasts
members  Which models take part, and how each forecasts
weights  How much each member counts
tail     the large claims that the pool leaves out
"""
