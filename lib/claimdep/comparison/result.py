"""cd.compare, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import util
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from claimdep.comparison import advice, league, page
from claimdep.comparison.backtest import Backtest
from claimdep.comparison.candidates import Lineup
from claimdep.comparison.fitted import FittedModels
from claimdep.comparison.premiums import RenewalPremiums
from claimdep.comparison.request import as_data, lineup_for
from claimdep.core.model import Fit
from claimdep.diagnostics import Diagnostic, distinct, messages, report, unreported, warns_once
from claimdep.display.progress import Say, progress
from claimdep.models.outside.function import FunctionModel
from claimdep.portfolio.datasets import Data
from claimdep.portfolio.portfolio import Portfolio
from claimdep.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`, which shows itself as a report in a notebook.

    Attributes
    ----------
    best : str
        The name of the model to use.
    advice, cautions : tuple of str
        Why to use that model, and what to beware of.
    scores : DataFrame
        Each model's scores in the backtest, in per cent above those of the `baseline`.
    premiums : DataFrame
        Each model's premiums for the next period, for the policies in force.

    Examples
    --------
    >>> import claimdep as cd
    >>> result = cd.compare("rand", models={"Mine": cd.MVNB}, built_in=False, outcome="counts")
    >>> result.best, result.baseline
    ('Mine', 'Independent GLM')
    """

    best: str
    advice: tuple[str, ...]
    cautions: tuple[str, ...]
    scores: pd.DataFrame
    premiums: pd.DataFrame
    label: str
    _backtest: Backtest
    _models: FittedModels

    @property
    def baseline(self) -> str:
        """The name of the model against which the others are scored."""
        return self._backtest.baseline

    @property
    def fits(self) -> Mapping[str, Fit]:
        """Each model's fit to all the periods, by name."""
        models = self._models
        # A function learns only when it forecasts, so one that fails to has no fit.
        return {
            name: fit
            for name, fit in models.fits.items()
            if not (
                name in models.failures and isinstance(models.lineup.given.get(name), FunctionModel)
            )
        }

    @property
    def tracebacks(self) -> dict[str, str]:
        """For each of your entries that failed, the traceback of its first error, to print."""
        found: dict[str, str] = {}
        for models in (*self._backtest.models_by_round, self._models):
            for name, failure in models.failures.items():
                if name in models.lineup.given:
                    found.setdefault(name, failure.traceback)
        return found

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The diagnostics of the data, and of every model in every round of the backtest."""
        rounds = (self._models, *self._backtest.models_by_round)
        of_models = (
            own for models in rounds for found in models.diagnostics.values() for own in found
        )
        return distinct([*self._models.book.diagnostics, *of_models])

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return messages(self.diagnostics)

    @property
    def notes(self) -> dict[str, list[str]]:
        """The warnings and failures of each model in each round."""
        return {
            f"{name} ({models.stage.lower()})": [diagnostic.text for diagnostic in diagnostics]
            for models in (*self._backtest.models_by_round, self._models)
            for name, diagnostics in models.diagnostics.items()
        }

    @property
    def by_period(self) -> pd.DataFrame:
        """The overall score in each round. It is missing where the model could not be fitted."""

        def overall(own: Any, name: str) -> float:
            return league.changes(own.entries[name], own.entries[self.baseline])["overall"][0]

        with unreported():
            rounds = self._backtest.rounds
            table = {own.stage: {k: overall(own, k) for k in own.entries} for own in rounds}
        return pd.DataFrame(table).reindex(self.scores.index)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each model's overall score with two standard errors, and return the Axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.
        """
        from claimdep.comparison import plots
        from claimdep.display.canvas import axes_for

        (ax,) = axes_for(ax, 1, 1, plots.height_of_standings(self.scores))
        plots.standings(self.scores, self.best, self.baseline, ax)
        return ax

    def save(self, path: str | Path) -> None:
        """Write the whole report as one HTML page, which needs Matplotlib.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        write_atomically(path, page.whole(self))

    def __repr__(self) -> str:
        return page.as_text(self)

    def _repr_html_(self) -> str:
        return "\n".join(page.opening(self, with_picture=util.find_spec("matplotlib") is not None))


def compare(
    book: Portfolio | Data | str | Path,
    *,
    frequency: str | None = None,
    severity: str | None = None,
    models: Mapping[str, Any] | None = None,
    built_in: bool | Sequence[str] = True,
    outcome: str | None = None,
    trend: bool = False,
    renewal_exposure: str = "auto",
    title: str = "",
) -> Comparison:
    """Backtest every model that the data support, and any of your own, and say which one to use.

    Each period is forecast from those before it. With one period, the policies are cross-validated.

    Parameters
    ----------
    book : Portfolio, or a data set, or its name or description
    frequency, severity : str, optional
        The terms of the claim rate and of the claim size. By default they are a data set's rating
        factors, or else the intercept alone.
    models : dict, optional
        Your own entries, by name. Each is a `Model`, a pair of them for the count and the average
        claim, a function of `(history, new)`, or a regressor with `fit` and `predict`. A model's
        class or registered name gets the comparison's terms, whereas an instance keeps its own.
        An entry that fails is reported, with its error in `tracebacks`, and the others go on.

        A function gets a `Portfolio` of the earlier periods, and a DataFrame of the new rows
        without their outcomes. Both have the exposure in the column `history.roles.exposure`. It
        returns the rows' means, a frozen SciPy distribution, or draws of the shape (rows, draws).
        A Series that keeps the index of `new` is matched by label, and anything else by position.
        If a merge has renumbered the result, a second call checks that it keeps the rows' order.
    built_in : bool or list of str, default True
        Which of claimdep's models take part beside the baseline: all, none, or those named.
    outcome : {"amounts", "counts"}, optional
        What is forecast. By default it is the total amount, or the count if there are no amounts.
    trend : bool, default False
        Whether all models project the growth of claims that the earlier periods show.
    renewal_exposure : {"auto", "full", "own"}, default "auto"
        Whether next period's premiums are for a full period or for each policy's own last
        exposure, as in `Portfolio.renewed`.
    title : str, optional
        Names the data in the report.

    Examples
    --------
    >>> import claimdep as cd
    >>> def average(history, new):
    ...     return new["time"] * history.counts.sum() / history.exposures.sum()
    >>> result = cd.compare("rand", models={"Average": average}, built_in=False, outcome="counts")
    >>> list(result.scores.index)
    ['Independent GLM', 'Average']
    """
    data = as_data(book, outcome)
    data = replace(
        data,
        title=title or data.title,
        frequency=data.frequency if frequency is None else frequency,
        severity=data.severity if severity is None else severity,
    )
    with progress() as say:
        return compared(data, lineup_for(data, models, built_in, trend, renewal_exposure), say)


@warns_once
def compared(data: Data, lineup: Lineup, say: Say) -> Comparison:
    book = data.book.with_recoveries_as_zero()
    backtest = Backtest(book, lineup, say)
    models = FittedModels(book, lineup, "All periods", say, describing=True)
    renewal = RenewalPremiums(models)
    scores = league.standings(backtest.entries, backtest.baseline, backtest.holder)
    scores["balance"] = pd.Series(
        {name: fit.balance_with_history for name, fit in models.fits.items()}
    )
    best = advice.choose(scores, renewal, backtest)
    premiums = renewal.table(best)
    report(*advice.failures_of_given(backtest, models))
    scored = [name for name in lineup.given if name in scores.index]
    return Comparison(
        best,
        (
            advice.which_model(best, scores, renewal, backtest),
            advice.worth_of_history(best, backtest, premiums),
            *(advice.how_it_did(name, scores, backtest) for name in scored),
            *advice.cost_of_simplicity(backtest),
        ),
        tuple(advice.cautions(best, renewal, backtest, premiums)),
        scores,
        premiums,
        _labelled(data),
        backtest,
        models,
    )


def _labelled(data: Data) -> str:
    is_unmarked = data.book.simulated and "SIMULATED" not in data.title
    title = f"{data.title} (SIMULATED)" if is_unmarked else data.title
    return f"{title} (FALLBACK for {data.stands_in_for})" if data.stands_in_for else title
