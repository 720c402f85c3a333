"""What a new model is built from. See docs/extending.md."""

from claimdep.models.catalogue import MODELS
from claimdep.models.model import Problem
from claimdep.numerics.likelihood import Likelihood
from claimdep.numerics.parameters import Positive, Real, Regression
from claimdep.portfolio.terms import Terms

__all__ = ["MODELS", "Likelihood", "Positive", "Problem", "Real", "Regression", "Terms"]
