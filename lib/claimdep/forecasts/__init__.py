"""Predictive distributions, risk measures and scores."""
