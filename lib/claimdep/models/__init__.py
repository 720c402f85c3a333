"""One folder per family. `catalogue` gathers them; the other modules are pieces they share."""

from claimdep.compat import former_modules

__path__.append(former_modules(__name__))
