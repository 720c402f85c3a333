"""Jeong and Valdez, A Predictive Random Effects Model of Dependent Claims."""
