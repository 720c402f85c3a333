"""Likelihoods, blocks of parameters, the maximiser and intervals."""
