"""Margins, latent laws, quadrature and special functions: nothing of any one model."""

from claimdep.compat import former_modules

__path__.append(former_modules(__name__))
