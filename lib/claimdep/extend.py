"""What a new model is built from. See docs/extending.md."""

from claimdep.fitting.likelihood import Likelihood
from claimdep.fitting.model import Problem
from claimdep.fitting.parameters import Positive, Real, Regression
from claimdep.models.catalogue import MODELS
from claimdep.portfolio.terms import Terms

__all__ = ["MODELS", "Likelihood", "Positive", "Problem", "Real", "Regression", "Terms"]
