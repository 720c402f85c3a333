"""Any model of the count with any model of the average claim, as one model of the total loss.

model     The specification, and its fit, which users know as Compound
forecast  The distribution of the count times the average
factors   Jeong and Valdez's premium as a prior times the factors of experience
"""
