"""Valdez, Empirical Investigation of Insurance Claim Dependencies."""
