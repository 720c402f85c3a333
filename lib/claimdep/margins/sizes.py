"""The choices of `sizes` in every copula model."""

from claimdep.margins.gb2 import GB2
from claimdep.margins.one_shape import Gamma, Lognormal, Pareto, Weibull
from claimdep.margins.size_margin import SizeMargin
from claimdep.margins.spline import Spline

SIZES: dict[str, SizeMargin] = {
    "gamma": Gamma(),
    "weibull": Weibull(),
    "lognormal": Lognormal(),
    "pareto": Pareto(),
    "gb2": GB2(),
    "spline": Spline(),
}
