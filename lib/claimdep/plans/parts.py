"""How the blend and the rating plan fit the models that they are made of, and forecast by them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from claimdep.core.model import Fit, Model
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import InputError
from claimdep.forecasts.forecast import Forecast
from claimdep.models.pair.forecast import total_loss
from claimdep.plans.log_average import LogAverage
from claimdep.plans.shrinkage import shrunk_fit
from claimdep.portfolio.outlook import Outlook
from claimdep.portfolio.portfolio import Portfolio

Choices = dict[str, list[Model]]  # for each part, the models to try in turn


@dataclass(frozen=True)
class Formulas:
    """The terms with their splines. `whole` is for a model with one regression for all of them.

    `any_claim` is the same without the severity's offsets. Without counts, nobody can tell whether
    a term acts on the number of claims or on their size, so the chance of a claim gets them all.
    """

    frequency: str
    severity: str
    whole: str
    any_claim: str
    hinges: tuple[str, ...]


def as_paid(book: Portfolio) -> Portfolio:
    """A period has claims if, and only if, something was paid. Without counts, it has one."""
    if not book.has_totals or book.has_sizes:
        return book
    counts = np.where(book.totals > 0, book.counts.clip(1) if book.has_counts else 1, 0)
    paid = book.with_outcomes(counts=counts, totals=book.totals.clip(0))
    paid.simulated = book.simulated
    return paid


def first_sound_fit(choices: list[Model], book: Portfolio, hinges: tuple[str, ...]) -> Fit:
    """Or else an error with the reason for which the first choice failed.

    If an earlier choice had a positive θ, the fit has a diagnostic that says so.
    """
    reasons, left_out = [], []
    for model in choices:
        try:
            fit = shrunk_fit(model, book, hinges)
        except (ValueError, ArithmeticError) as error:
            reasons.append(str(error))
            continue
        if not fit.converged:
            reasons += why_not_converged(fit)
        elif isinstance(model, LogAverage):
            return model.with_own_residuals(fit)
        elif "theta" in fit.names and fit["theta"] > 0:
            text = (
                f"The {model.title} part leaves out its count effect, theta = {fit['theta']:.2g}: "
                "claims that grow exponentially with their number can have an infinite mean. The "
                "log average keeps that growth, as a power of the number."
            )
            reasons.append(text)
            left_out = [Diagnostic(Kind.METHOD, text)]
        else:
            return replace(fit, diagnostics=(*fit.diagnostics, *left_out))
    raise InputError(reasons[0])


def why_not_converged(fit: Fit) -> list[str]:
    kinds = (Kind.NOT_CONVERGED, Kind.SEPARATION)
    return [diagnostic.text for diagnostic in fit.diagnostics if diagnostic.kind in kinds]


def forecast_by(parts: Sequence[Fit], outlook: Outlook) -> Forecast:
    """By one fit, or by a pair. No fit may see the new rows' own counts."""
    outlook = replace(outlook, given_counts=np.ones(len(outlook.rows)))
    if len(parts) == 1:
        return parts[0].forecast(outlook)
    counts, sizes = parts
    return total_loss(counts, sizes, outlook)
