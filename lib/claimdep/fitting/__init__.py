"""Likelihoods, blocks of parameters, the maximiser and intervals."""

from claimdep.compat import former_modules

__path__.append(former_modules(__name__))
