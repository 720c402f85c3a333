"""The figures and tables with which the lecture diagnoses and repairs a copula."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from claimdep.arrays import Array
from claimdep.comparison.placebo.result import Placebo
from claimdep.core.model import Fit
from claimdep.display import style
from claimdep.forecasts.scores import qq_plot, unit_deviances
from claimdep.models.micro_copula.model import MicroCopula
from claimdep.portfolio.portfolio import Portfolio

CORRELATIONS = {"rho1": "ρ₁", "rho2": "ρ₂"}


def claim_scores(fit: Fit, book: Portfolio, seed: int) -> Array:
    """The normal score of one random claim from each period that has any.

    Under the micro-level copula these scores are standard normal. The scores of all the claims are
    not, because the periods with many claims would count more often.
    """
    model = fit.model
    assert isinstance(model, MicroCopula)
    chosen = pd.Series(book.sizes).groupby(book.claim_row).sample(1, random_state=seed)
    rows = book.claim_row[chosen.index]
    values = {"severity": fit.linear_predictor("severity", book.policies.iloc[rows])}
    law = model.size_law(values | model.size_margin.values_at(fit), book.deductibles[rows])
    return law.score(chosen.to_numpy())


def residual_figure(scores: Mapping[str, Array]) -> Figure:
    """A normal quantile plot of each fit's `claim_scores`."""
    figure, axes = style.panels(1, len(scores), height=3.6, sharex=True, sharey=True)
    for ax, (name, residuals) in zip(axes, scores.items(), strict=True):
        qq_plot(residuals, ax)
        ax.set(title=name, ylabel="")
    axes[0].set(ylabel="Normal score of a claim")
    return figure


def fit_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Each fit's correlations, with standard errors clustered by policyholder, and its balance."""
    rows = {}
    for name, fit in fits.items():
        row: dict[str, float] = {}
        for key, symbol in CORRELATIONS.items():
            row |= {symbol: fit[key], f"{symbol} s.e.": fit.bse_robust[key]}
        rows[name] = row | {"balance": fit.balance}
    return pd.DataFrame.from_dict(rows, "index")


def placebo_table(placebos: Mapping[str, Placebo]) -> pd.DataFrame:
    """Each correlation in the real portfolio, beside its range over the shuffled copies."""
    columns = {"estimate": "unshuffled", "lowest": "lowest copy", "highest": "highest copy"}
    rows = {
        f"{name}: {symbol}": placebo.table.loc[key, list(columns)].astype(float)
        for name, placebo in placebos.items()
        for key, symbol in CORRELATIONS.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename(columns=columns)


def premium_table(premiums: pd.DataFrame, outcomes: Array, baseline: str) -> pd.DataFrame:
    """Each column's total, and its mean Tweedie deviance beside that of the baseline's column.

    The standard errors treat the rows as independent, so a policyholder must have only one.
    """
    deviances = premiums.apply(lambda column: unit_deviances(outcomes, column.to_numpy(), 1.5))
    gaps = deviances.sub(deviances[baseline], axis=0).drop(columns=baseline)
    columns = {
        "premiums / payments": premiums.sum() / outcomes.sum(),
        "deviance": deviances.mean(),
        "excess deviance": gaps.mean(),
        "its s.e.": gaps.sem(),
    }
    return pd.DataFrame(columns, premiums.columns)
