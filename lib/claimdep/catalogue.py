"""Every family, imported so that its models can be found by name, and `load`."""

# ruff: noqa: F401
from pathlib import Path
from typing import Any

import claimdep.models.copula_credibility.model
import claimdep.models.factor_copula.model
import claimdep.models.hachemeister.model
import claimdep.models.linear_credibility.model
import claimdep.models.micro_copula.model
import claimdep.models.mixtures.model
import claimdep.models.paired_copula.model
import claimdep.models.tweedie.model
import claimdep.models.two_part.frequency
import claimdep.models.two_part.severity
import claimdep.plans.blend.model
import claimdep.plans.rating_plan.model
import claimdep.plans.trended
from claimdep.compat.saved_fits import upgraded
from claimdep.core import registry, storage
from claimdep.core.model import Fit, Model
from claimdep.models.pair.model import Compound, Pair

MODELS = registry.MODELS


def load(path: str | Path) -> Fit:
    """Open a saved fit, which forecasts exactly as the original did.

    Opening a file runs no code. For a model of your own, import its module first.

    Parameters
    ----------
    path : str or Path
        A file written by `Fit.save` or by `claimdep fit --save`, in this release or an earlier one.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> cd.MVNB().fit(book).save("fit.json")
    >>> round(cd.load("fit.json")["r"], 2)
    0.42
    """
    return storage.read(path, upgraded, _fit_with)


def _fit_with(model: Model, **fields: Any) -> Fit:
    kind = Compound if isinstance(model, Pair) else Fit
    return kind(model=model, **fields)
