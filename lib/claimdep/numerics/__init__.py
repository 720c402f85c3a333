"""Margins, correlation structures, quadrature and the likelihood maximiser."""
