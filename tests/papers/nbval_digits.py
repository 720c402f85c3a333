"""A pytest plugin for nbval: printed numbers need to agree to five digits only.

Beyond those, a standard error that comes from differences varies from one processor to another.
"""

import math
import re

from nbval.plugin import IPyNbCell

DECIMAL = re.compile(r"(\d[\d,]*\.\d+)")


class Output(str):
    def __ne__(self, other):
        ours, theirs = DECIMAL.split(self), DECIMAL.split(other)
        if ours[::2] != theirs[::2]:
            return True
        numbers = ([float(x.replace(",", "")) for x in own[1::2]] for own in (ours, theirs))
        return not all(math.isclose(*pair, rel_tol=1e-5) for pair in zip(*numbers, strict=True))


def pytest_configure():
    IPyNbCell.sanitize = lambda cell, value: Output(value) if isinstance(value, str) else value
