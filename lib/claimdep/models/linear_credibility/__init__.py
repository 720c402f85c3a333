"""The baselines of Frees and Wang's Section 5.

model  Full credibility, and Bühlmann–Straub's estimators and premium
"""
