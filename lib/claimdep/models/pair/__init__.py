"""Any model of the count with any model of the average claim, as one model of the total loss.

model     The specification, and its fit, which users know as Compound
compound  The same for two fits
"""
