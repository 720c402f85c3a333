"""A model's likelihood on one portfolio, and what there is to say about its maximum."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from claimdep.arrays import Array
from claimdep.diagnostics import Diagnostic, Kind
from claimdep.errors import listing
from claimdep.fitting.likelihood import Likelihood, Values
from claimdep.fitting.maximum import Maximum
from claimdep.fitting.parameters import Regression
from claimdep.portfolio.formulas import idle_terms
from claimdep.portfolio.portfolio import Portfolio
from claimdep.portfolio.tariffs import exposure_in_offset
from claimdep.portfolio.terms import Terms, period_as_number
from claimdep.pricing.balance import Balance


@dataclass(frozen=True)
class Problem:
    """A model's likelihood on one portfolio, as `Model.problem` returns it.

    Parameters
    ----------
    likelihood : Likelihood
        The parameters and the log-likelihood.
    book : Portfolio
        The rows that the likelihood uses.
    response : array
        The outcomes of which it is the density. Only fits with the same response can be compared.
    terms : dict of Terms, optional
        The formula of each regression, under that regression's key.
    observations : int, optional
        The sample size for the BIC, if it is not the number of rows.
    balance, balance_with_history : callable, optional
        Give the balances from the parameters' values, if that is quicker than a forecast.
    diagnostics : list of Diagnostic, optional
        Warnings to be recorded on the fit.
    doubts : tuple of str, optional
        Further warnings, as plain messages.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from claimdep.extend import Likelihood, Positive, Problem
    >>> import claimdep as cd
    >>> book = cd.load_dataset("rand").book
    >>> class OneRate(cd.Model):
    ...     title = "Poisson with one rate"
    ...
    ...     def problem(self, book):
    ...         def loglik(values):
    ...             means = values["rate"] * book.exposures
    ...             return book.by_policy(stats.poisson.logpmf(book.counts, means))
    ...
    ...         return Problem(Likelihood([Positive("rate", 1.0)], loglik), book, book.counts)
    >>> round(OneRate().fit(book)["rate"], 3)
    0.113
    """

    likelihood: Likelihood
    book: Portfolio
    response: Array
    terms: Mapping[str, Terms] = field(default_factory=dict)
    observations: int | None = None  # if a row stands for several
    doubts: tuple[str, ...] = ()  # as `diagnostics`, but in plain text, as earlier releases took it
    balance: Callable[[Values], float] | None = None  # where that is quicker than by a forecast
    diagnostics: Sequence[Diagnostic] = ()  # about the data, which stay on the fit
    balance_with_history: Callable[[Values], float] | None = None
    # From the estimates and the working parameters, the names of those that have gone to zero
    # where zero is an edge that no bound marks.
    vanished: Callable[[pd.Series, Array], Collection[str]] | None = None

    def with_zeros_marked(self, maximum: Maximum) -> Maximum:
        if self.vanished is None:
            return maximum
        names = self.likelihood.names
        zeros = self.vanished(pd.Series(maximum.estimates, names), maximum.working)
        return maximum.with_zeros(np.isin(names, list(zeros))) if zeros else maximum

    def known_balance(self, maximum: Maximum) -> Balance:
        """As far as the problem has a shortcut to it."""

        def evaluated(shortcut: Callable[[Values], float] | None) -> float:
            if shortcut is None:
                return np.nan
            with np.errstate(all="ignore"):
                return float(shortcut(self.likelihood.values(maximum.working)))

        return Balance(evaluated(self.balance), evaluated(self.balance_with_history))


def diagnose_terms(
    book: Portfolio, written: Iterable[str], used: Collection[Terms]
) -> list[Diagnostic]:
    """Terms that may not do what the user meant, in the formulas as written and as used."""
    return [
        *(diagnostic for formula in written for diagnostic in idle_terms(formula)),
        *period_as_number(book.policies, book.roles, used),
        *(found for terms in used for found in exposure_in_offset(book, terms.formula)),
        *(diagnostic for terms in used for diagnostic in terms.diagnostics),
    ]


def why_not_converged(likelihood: Likelihood, maximum: Maximum) -> list[Diagnostic]:
    kind, reasons = Kind.NOT_CONVERGED, []
    if maximum.flat.any():
        flat = listing(np.array(likelihood.names)[maximum.flat], 10)
        reasons.append(
            "The information is not positive definite. "
            f"The data do not determine {flat}, so no standard error is given there."
        )
    elif not maximum.stationary:
        reasons.append("The score is not zero where the search ended.")
    if error := maximum.quadrature_error:
        reasons.append(f"Quadrature leaves an error of {error:.1g} in the log-likelihood.")
    regressions = [block for block in likelihood.blocks if isinstance(block, Regression)]
    for block in regressions if reasons else ():
        if block.signs is not None and (columns := block.design.separating(block.signs)):
            kind = Kind.SEPARATION
            reasons.append(
                f"The {block.key} terms {listing(columns, 10)} separate the rows with claims "
                "from those without, as a level with no claims does. "
                "Merge such levels, or leave the term out."
            )
    return [Diagnostic(kind, " ".join(["Not converged.", *reasons]))] if reasons else []


def on_boundary(name: str, estimate: float) -> Diagnostic:
    text = (
        f"{name} = {estimate:.4g} lies on the boundary of its range, so it has no standard error."
    )
    return Diagnostic(Kind.BOUNDARY, text)


def fingerprint(response: Array) -> str:
    """The same for the same outcomes in any order, whatever the rounding in their sums."""
    return hashlib.sha256(np.sort(response.astype(np.float32)).tobytes()).hexdigest()[:16]
