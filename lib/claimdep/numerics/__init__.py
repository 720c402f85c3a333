"""Margins, latent laws, quadrature and special functions: nothing of any one model."""
