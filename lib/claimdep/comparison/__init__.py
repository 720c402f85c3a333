"""Every model that a portfolio supports, compared on every period that has a history."""

from claimdep.compat import former_modules

__path__.append(former_modules(__name__))
