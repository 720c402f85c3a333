"""What any notebook calls: Paper, printed numbers, verdicts, studies and twins."""

from claimdep.compat import former_modules

__path__.append(former_modules(__name__))
