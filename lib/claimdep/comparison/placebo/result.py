"""The placebo's refits, and the table that sets the real estimates beside them."""

import numbers
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimdep.comparison.placebo.recipes import Step, not_nulled, steps_for
from claimdep.core.model import Fit, Model
from claimdep.diagnostics import Diagnostic, Kind, messages, report, unreported, warns_once
from claimdep.display.markup import TextTable
from claimdep.display.progress import bar, progress
from claimdep.display.tables import readable
from claimdep.errors import InputError
from claimdep.models.pair.model import Pair
from claimdep.plans.model import PricingModel
from claimdep.portfolio.portfolio import Portfolio


@dataclass(frozen=True, eq=False, repr=False)
class Placebo:
    """The result of `placebo`: the real estimates of dependence, and those of the copies.

    Attributes
    ----------
    fit : Fit
        The fit to the real portfolio.
    real : pandas.DataFrame
        Its measures of dependence, as `fit.dependence()` gives them.
    copies : pandas.DataFrame
        The same measures, with a row for each copy that could be fitted.
    failures : dict
        The reason why each of the other copies is missing, by its number.
    notes : tuple of str
        How the copies were made, and which measures they do not bring to zero.
    diagnostics : tuple of Diagnostic
        The copies' failures. The real fit keeps its own diagnostics.

    Examples
    --------
    >>> import claimdep as cd
    >>> result = cd.placebo(cd.Buhlmann(), cd.load_dataset("rand").book, copies=5)
    >>> result.copies.shape
    (5, 1)
    """

    fit: Fit
    real: pd.DataFrame
    copies: pd.DataFrame
    failures: dict[int, str]
    notes: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    @property
    def table(self) -> pd.DataFrame:
        """Each real `estimate` and its `se`, beside the copies' `median`, `lowest` and `highest`.

        `as extreme` counts the copies whose estimate lies at least as far out on the same side.
        """
        copies, estimate = self.copies, self.real["estimate"]
        is_tied = np.isclose(copies, estimate, rtol=1e-6, atol=0)
        above, below = ((copies > estimate) | is_tied).sum(), ((copies < estimate) | is_tied).sum()
        of_copies = {"median": copies.median(), "lowest": copies.min(), "highest": copies.max()}
        of_copies["as extreme"] = np.minimum(above, below).astype("Int64").where(estimate.notna())
        return self.real[["estimate", "se"]].assign(**of_copies)

    def plot(self, ax: Any = None) -> Any:
        """Draw each measure's real estimate among those of the copies, and return the figure.

        Parameters
        ----------
        ax : list of Axes, optional
            One for each measure. By default a new figure is made.
        """
        from claimdep.comparison.placebo.plot import draw

        return draw(self.real["estimate"], self.copies, self._title, ax)

    @property
    def _title(self) -> str:
        return f"{self.fit.model.title}: the portfolio beside {len(self.copies)} shuffled copies"

    def _text_table(self) -> TextTable:
        chance = 2 / (len(self.copies) + 1)
        reading = (
            "The median, lowest and highest are the copies'. They show what the model finds with "
            "no dependence, so only an estimate that stands apart from them is evidence of any. By "
            f"chance alone it would lie outside their range about {chance:.0%} of the time."
        )
        return readable(self.table, self._title, [reading, *self.notes, *self.warnings])

    def __repr__(self) -> str:
        return self._text_table().as_text()

    def _repr_html_(self) -> str:
        return self._text_table().as_html()


@warns_once
def placebo(
    model: Model | tuple[Model, Model],
    book: Portfolio,
    *,
    copies: int = 20,
    seed: int | np.random.Generator | None = 0,
) -> Placebo:
    """Refit a model on copies of the portfolio that have no dependence, and compare the estimates.

    A copula uses its dependence to make up for a margin that does not fit. The copies keep the
    portfolio's own margins and covariate effects, so the model makes the same mistake on them. An
    estimate that lies among theirs is no evidence of dependence, whatever its standard error.

    Parameters
    ----------
    model : Model or tuple
        A model that has measures of dependence, or a pair of models for the count and the average
        claim.
    book : Portfolio
        The real data.
    copies : int, default 20
        The number of copies. Each takes about as long as the real fit.
    seed : int or Generator, default 0
        The source of the shuffles.

    Returns
    -------
    Placebo
        It shows itself as a table, and has `table`, `copies` and `plot()`.

    Notes
    -----
    **Periods.** Each period's rows are dealt afresh among its policyholders. A row keeps its
    covariates, exposure, deductible and count. For a model of counts or of a period's total, that
    is the only change.

    **Individual claims.** The sizes are permuted among the claims with the same deductible. Their
    order comes from permuting the residuals of a regression, on the severity terms, for the centre
    and spread of the log size. `PairedCopula`'s second amount is permuted in the same way.

    **Counts and totals.** Each average claim is drawn from those of the rows with a similar count,
    given the severity terms, and rescaled so that its mean does not depend on the count.

    **Mixtures.** Rows cannot be dealt with `shared="period"`, with `trials`, or with a
    beta-binomial's covariates. Claims are then drawn from the fit with `shared="none"`.

    **What remains.** Some measures also describe one period's margin, which the copies keep. The
    MVNB's `r` also measures overdispersion, the `k` and `sigma` of the severity models also measure
    the tail, and a mixture's `q` is the claim probability. The variance between policyholders in
    `Buhlmann` and `Hachemeister` also takes up any noise that does not fall with the exposure.
    Conversely, a rating factor that the formulas leave out counts as dependence, since the copies
    destroy its effect too.

    Examples
    --------
    >>> import claimdep as cd
    >>> result = cd.placebo(cd.LogitNormal(), cd.load_dataset("rand").book, copies=5)
    >>> result.table.loc["relative_risk", ["estimate", "median"]].astype(float).round().tolist()
    [3.0, 1.0]
    """
    if not isinstance(copies, numbers.Integral) or copies < 2:
        raise InputError(f"copies must be a whole number from 2 up, not {copies!r}.")
    model, generators = _checked(model), np.random.default_rng(seed).spawn(copies)
    fit = model.fit(book)
    if (real := fit.dependence()).empty:
        raise InputError(f"{model.title} has no measure of dependence for a placebo to check.")
    with unreported():
        steps = steps_for(model, book)

    estimates, failures = {}, {}
    with progress() as say:
        for number, rng in enumerate(generators):
            say(f"Placebo {bar(number, copies)}")
            try:
                estimates[number] = _on_a_copy(model, book, steps, rng)
            except Exception as error:  # a user's model may fail in any way
                failures[number] = str(error) or type(error).__name__
    diagnostics = _about(failures, copies, model.title)
    if not estimates:
        raise InputError(diagnostics[0].text)
    report(*diagnostics)

    table = pd.DataFrame(estimates).T.reindex(columns=real.index).rename_axis("copy")
    made = f"The copies are simulated: {', and '.join(step.text for step in steps)}."
    return Placebo(fit, real, table, failures, (made, *not_nulled(model)), diagnostics)


def _checked(model: Any) -> Model:
    is_pair = isinstance(model, tuple) and len(model) == 2
    for part in model if is_pair else [model]:
        if not isinstance(part, Model):
            raise InputError(
                "A placebo takes a model that it can fit, such as cd.MVNB() or a fit's .model, or "
                f"a pair of them. It cannot take a {type(part).__name__}."
            )
        if isinstance(part, PricingModel):
            raise InputError(
                f"A {part.title.lower()} has no measure of dependence for a placebo to check. Give "
                "one of the models that estimate it, such as cd.MVNB() or cd.FactorCopula()."
            )
    return Pair(counts=model[0], sizes=model[1]) if is_pair else model


def _on_a_copy(
    model: Model, book: Portfolio, steps: list[Step], rng: np.random.Generator
) -> pd.Series:
    with unreported():
        for step in steps:
            book = step.apply(book, rng)
        fit = model.fit(book)
        # A level with no claims has no finite coefficient, but leaves the dependence estimable.
        kinds = {diagnostic.kind for diagnostic in fit.diagnostics}
        if Kind.NOT_CONVERGED in kinds or not (fit.converged or Kind.SEPARATION in kinds):
            raise InputError("The fit did not converge.")
        return fit.dependence()["estimate"]


def _about(failures: dict[int, str], copies: int, title: str) -> tuple[Diagnostic, ...]:
    if not failures:
        return ()
    reason, _ = Counter(failures.values()).most_common(1)[0]
    text = (
        f"{len(failures)} of the {copies} shuffled copies could not be fitted, and are left out. "
        f"The commonest reason: {reason}"
    )
    return (Diagnostic(Kind.FAILED, text, title),)
