"""cd.check_model."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from claimdep.core.model import Model
from claimdep.diagnostics import unreported
from claimdep.display.progress import progress
from claimdep.errors import InputError
from claimdep.laws.checks import LAWS, Finding, Fitted
from claimdep.laws.portfolios import Sample, samples
from claimdep.models.outside.entries import as_model, with_terms
from claimdep.models.two_part.frequency import MVNB
from claimdep.models.two_part.severity import AverageSeverity

_REFITTED = 3  # portfolios on which the law of units is tested, since each takes another fit


def check_model(model: Model | tuple[Model, Model], *, seed: int = 0) -> pd.DataFrame:
    """Test the seven laws of a premium on simulated portfolios.

    An average score cannot see that one premium is absurd, and these laws can. The portfolios have
    exposures over several orders of magnitude, amounts with no counts, tariffs, tiny claims,
    recoveries, and large risks with lower rates. One that the model refuses with an `InputError`
    is passed over. A law that holds here may still fail on other data.

    Parameters
    ----------
    model : Model, or a pair of them
        Any model with a forecast, your own included. A pair is a model of the count and one of the
        average claim. A model of the average claim alone is paired with the MVNB. The options
        `frequency` and `severity` are replaced by terms of the simulated portfolios.
    seed : int, default 0
        The seed of the portfolios.

    Returns
    -------
    pandas.DataFrame
        One row for each law. `holds` is missing where the law does not apply to the model.
        `flagged` says whether a user was told of every breach, by a flag or a warning, and `detail`
        describes the first breach.

    Examples
    --------
    >>> import claimdep as cd
    >>> bool(cd.check_model(cd.MVNB()).loc["Incentive", "holds"])
    True
    """
    if not all(
        isinstance(own, Model) for own in (model if isinstance(model, tuple | list) else [model])
    ):
        raise InputError("check_model takes a model that is not yet fitted, such as cd.MVNB().")
    checked = as_model(
        "to check", (MVNB(), model) if isinstance(model, AverageSeverity) else model, {}
    )
    findings: dict[str, list[tuple[str, Finding]]] = {law: [] for law in LAWS}
    refusals, tested = [], 0
    with unreported(), progress() as say:
        for name, sample in samples(seed).items():
            say(f"Laws of a premium: {name}")
            try:
                fitted = _fitted(checked, sample)
                _ = fitted.renewal
            except InputError as refusal:
                refusals.append(refusal)
                continue
            tested += 1
            for law, check in LAWS.items():
                if law != "Units" or (sample.has_exposure and len(findings[law]) < _REFITTED):
                    findings[law] += [(name, finding) for finding in _findings(check, fitted)]
    if not tested:
        raise InputError(f"The model could price none of the simulated portfolios. {refusals[0]}")
    table = pd.DataFrame.from_dict({law: _row(own) for law, own in findings.items()}, "index")
    return table.astype({"holds": "boolean", "flagged": "boolean"}).rename_axis("law")


def _fitted(model: Model, sample: Sample) -> Fitted:
    """The model's options that name columns must name those of the sample."""
    columns: dict[str, object] = {
        **sample.terms,
        "zero": "x",
        "second": "expense",
        "limit": None,
        "trials": None,
    }
    columns["groups"] = ["sector"]
    if getattr(model, "varying", "1") != "1":
        columns["varying"] = "year"
    return Fitted(sample, with_terms(model, columns).fit(sample.book), partial(_fitted, model))


def _findings(check: Callable[[Fitted], Iterator[Finding]], fitted: Fitted) -> list[Finding]:
    """A model that stops on a test has not passed it, but has told its user."""
    try:
        return list(check(fitted))
    except InputError as error:
        return [Finding(False, f"it stops with the error: {str(error).rstrip('.')}", True)]


def _row(findings: list[tuple[str, Finding]]) -> dict[str, object]:
    breaches = [(name, finding) for name, finding in findings if not finding.holds]
    if not breaches:
        detail = "" if findings else "It does not apply to this model."
        return {"holds": True if findings else None, "flagged": None, "detail": detail}
    name, first = breaches[0]
    return {
        "holds": False,
        "flagged": all(finding.is_flagged for _, finding in breaches),
        "detail": f"With {name}, {first.breach}.",
    }
