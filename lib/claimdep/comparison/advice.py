"""From the scores to an answer: which model to use, and what to say about it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from claimdep.comparison import league
from claimdep.comparison.backtest import FOLDS, Backtest
from claimdep.comparison.candidates import BLEND, PLAN
from claimdep.comparison.fitted import FittedModels
from claimdep.comparison.league import Entry
from claimdep.comparison.premiums import RenewalPremiums
from claimdep.core.options import methods_of
from claimdep.diagnostics import Diagnostic, Kind, distinct, messages
from claimdep.errors import InputError, counted, listing
from claimdep.models.outside.function import FunctionModel
from claimdep.pricing.balance import TOLERANCE
from claimdep.reading.names import name_rows

_LEAST_GAP = 0.05  # in per cent. A smaller one prints as 0.0, and may be only rounding.


@dataclass(frozen=True)
class Gap:
    """How much worse one forecast's score is than another's, in per cent."""

    size: float
    se: float

    @classmethod
    def between(
        cls, entry: Entry, base: Entry, backtest: Backtest, score: str = "overall"
    ) -> "Gap":
        size, influence = league.changes(entry, base)[score]
        return cls(size, league.clustered_error(influence, backtest.holder))

    @property
    def is_nil(self) -> bool:
        return abs(self.size) < _LEAST_GAP and self.se < _LEAST_GAP

    @property
    def is_clear(self) -> bool:
        return abs(self.size) > max(2 * self.se, _LEAST_GAP)

    def __str__(self) -> str:
        return (
            f"{abs(self.size):.1f}% {'better' if self.size < 0 else 'worse'} (s.e. {self.se:.1f})"
        )

    @property
    def verdict(self) -> str:
        return "more than noise" if self.is_clear else "within the noise"

    def against(self, rival: str, link: str = ", which is") -> str:
        """The words that follow "It scores"."""
        return (
            f"the same as {rival}" if self.is_nil else f"{self} than {rival}{link} {self.verdict}"
        )


def choose(scores: pd.DataFrame, renewal: RenewalPremiums, backtest: Backtest) -> str:
    """The best score among the models whose premiums break no law. A lead over the blend must be
    more than noise, since the best of many models is partly lucky. The baseline is not picked
    from many, and is the simpler model, so for it any lead is enough, and it wins a tie.
    """
    ranked = [name for name in scores.index if name in renewal.means]
    if not ranked:
        raise InputError("No model that was scored could be fitted to all periods.")
    contenders = [name for name in ranked if np.isfinite(scores.loc[name, "overall"])] or ranked
    default = next((own for own in (BLEND, backtest.baseline) if own in contenders), contenders[0])
    best = _best_of(contenders, default, renewal, backtest)
    if backtest.baseline in contenders and not renewal.objection_to(backtest.baseline):
        lead = Gap.between(backtest.entries[best], backtest.entries[backtest.baseline], backtest)
        return backtest.baseline if lead.is_nil else best
    return best


def _best_of(
    contenders: list[str], default: str, renewal: RenewalPremiums, backtest: Backtest
) -> str:
    if default == BLEND or backtest.rounds[0].models.lineup.built_in is not None:
        held = backtest.entries[default]
        gaps = {name: Gap.between(backtest.entries[name], held, backtest) for name in contenders}
        contenders = [
            name
            for name, gap in gaps.items()
            if gap.size < 0 and (gap.is_clear or name == backtest.baseline)
        ]
    return next((name for name in contenders if not renewal.objection_to(name)), default)


def which_model(
    best: str, scores: pd.DataFrame, renewal: RenewalPremiums, backtest: Backtest
) -> str:
    entries, stages = backtest.entries, [own.stage.split(" ", 1)[1] for own in backtest.rounds]
    tested = f"in {FOLDS}-fold cross-validation over the policies"
    if backtest.is_over_time:
        span = stages[0] if len(stages) == 1 else f"{stages[0]} to {stages[-1]}"
        tested = f"in forecasts of period{'s' * (len(stages) > 1)} {span}"
    said = [f"Use {best}."]
    if best == backtest.baseline:
        said.append(f"No model with a distribution and sound premiums clearly beats it {tested}.")
    else:
        lead = Gap.between(entries[best], entries[backtest.baseline], backtest)
        said.append(f"It scores {lead.against(f'{backtest.baseline} {tested}')}.")
    rivals = scores["overall"].dropna().index.difference([best, backtest.baseline], sort=False)
    if len(rivals):
        gap = Gap.between(entries[rivals[0]], entries[best], backtest)
        said.append(f"The best of the others, {rivals[0]}, scores {gap.against('it', ':')}.")
        if gap.size < 0 and not gap.is_nil:
            objection = renewal.objection_to(rivals[0]) if gap.is_clear else ""
            said.append(f"But {objection}." if objection else "So small a lead may be luck.")
    return " ".join(said)


def cost_of_simplicity(backtest: Backtest) -> list[str]:
    if not {BLEND, PLAN} <= backtest.entries.keys():
        return []
    gap = Gap.between(backtest.entries[PLAN], backtest.entries[BLEND], backtest, "deviance")
    return [
        "The rating plan can be filed as tables. On the deviance, which scores the premium alone, "
        f"it does {gap.against('the blend')}."
    ]


def how_it_did(name: str, scores: pd.DataFrame, backtest: Backtest) -> str:
    """One of the user's own models, beside the baseline and beside the best of ours."""
    entries, given = backtest.entries, backtest.rounds[0].models.lineup.given
    is_point = entries[name].levels is None
    score = "deviance" if is_point else "overall"
    leader = scores[score].drop(list(given), errors="ignore").idxmin()
    gaps = [
        Gap.between(entries[name], entries[rival], backtest, score).against(rival)
        for rival in dict.fromkeys([backtest.baseline, leader])
    ]
    opening = f"{name} gives means alone. On the deviance it" if is_point else name
    return f"{opening} scores {', and '.join(gaps)}."


def worth_of_history(best: str, backtest: Backtest, premiums: pd.DataFrame) -> str:
    if not backtest.is_over_time:
        return "With one period, what a policyholder's history is worth cannot be tested."
    ratio = premiums["ratio"].dropna()
    if ratio.empty:
        return f"{best} cannot price a newcomer, so what the history is worth cannot be tested."
    if np.allclose(ratio, 1):
        return f"{best} makes no use of a policyholder's history."
    gain = Gap.between(backtest.entries[best], backtest.without_history(best), backtest)
    low, high = ratio.quantile([0.05, 0.95])
    return (
        f"With each policyholder's history it scores {gain.against('without')}. "
        f"For 90% of the policies, the history multiplies the premium by {low:.2f} to {high:.2f}."
    )


def cautions(
    best: str, renewal: RenewalPremiums, backtest: Backtest, premiums: pd.DataFrame
) -> Iterator[str]:
    """What a user of the advised premiums should know, including the warnings that affect them."""
    entry, models = backtest.entries[best], renewal.models
    if failures := messages(failures_of_given(backtest, models)):
        yield from failures
        yield (
            "The traceback of each failure is at the end of the saved report, and in Python it is "
            "in the comparison's tracebacks."
        )
    yield from _better_premiums(best, backtest)
    low, high = league.breach_band(len(entry.outcomes))
    if not low <= 100 * entry.breaches <= high and entry.levels is not None:
        tail = "light" if entry.breaches > 1 - league.LEVEL else "heavy"
        yield (
            f"{entry.breaches:.2%} of the outcomes exceeded its 99.5% VaR, where {low:.2f}% to "
            f"{high:.2f}% would be chance. Its tail is too {tail}."
        )
    if abs(entry.charged - 1) > TOLERANCE / 2:
        yield (
            f"In the backtests its premiums came to {entry.charged:.0%} of what then happened. "
            "Those were forecasts of rows that it had not seen, whereas its balance is measured on "
            "the rows that it was fitted to."
        )
    yield from messages(warnings_on_premiums(best, models))
    yield from messages(renewal.diagnostics)
    if renewal.lapsed:
        yield (
            f"{renewal.lapsed:,} of {counted(len(models.book.ids), 'policyholder')} are no longer "
            "in force at the end of the data, and have no premium."
        )
    if entry.outcomes.any() and (share := entry.outcomes.max() / entry.outcomes.sum()) > 0.05:
        yield (
            f"One policy-period is {share:.0%} of all that was scored, so the CRPS and the "
            "deviance are noisy. The log CRPS is not."
        )
    if len(backtest.rounds) == 1:
        yield "Only one period could be scored, and the errors leave out how periods differ."
    if len(unscored := backtest.unscored):
        yield (
            f"Left out of the scores: {counted(len(unscored), 'row')} with a level that was new, "
            f"or had no claim yet ({name_rows(unscored, np.ones(len(unscored), dtype=bool))})."
        )
    if flagged := int((premiums["flag"] != "").sum()):
        yield f"The column flag marks {counted(flagged, 'premium')} not to be trusted."
    if models.book.diagnostics:
        yield f"On reading the data: {' '.join(models.book.warnings)}"
    yield from _gaps_in_the_backtest(backtest, models)
    yield from _handicaps_of_given(backtest, models)
    yield from _about_given(best, models)


def failures_of_given(backtest: Backtest, final: FittedModels) -> Iterator[Diagnostic]:
    """For each of the user's models that failed: where, and the first reason."""
    for name in final.lineup.given:
        reasons = {
            models.stage.lower(): models.failures[name].reason
            for models in (*backtest.models_by_round, final)
            if name in models.failures
        }
        if reasons:
            text = f"{name} failed in {listing(reasons, 6)}. {next(iter(reasons.values()))}"
            yield Diagnostic(Kind.FAILED, text)


def _handicaps_of_given(backtest: Backtest, final: FittedModels) -> Iterator[str]:
    """The rounds in which one of the user's models could not use the data as ours do."""
    stages: dict[Diagnostic, list[str]] = {}
    for models in backtest.models_by_round:
        for name in final.lineup.given:
            for diagnostic in models.diagnostics.get(name, ()):
                if diagnostic.kind in (Kind.HISTORY, Kind.OTHER):
                    stages.setdefault(diagnostic, []).append(models.stage.lower())
    for diagnostic, where in stages.items():
        yield f"{diagnostic.model}, in {listing(where, 6)}: {diagnostic.text}"


def _about_given(best: str, models: FittedModels) -> Iterator[str]:
    lineup = models.lineup
    if isinstance(lineup.given.get(best), FunctionModel):
        yield f"The premiums of {best} have not been checked against the laws of a premium."
    for name, model in lineup.given.items():
        own = {k: v for k, v in methods_of(model).formulas.items() if v != lineup.terms.get(k, v)}
        if own:
            terms = " and ".join(f"{part} = {formula}" for part, formula in own.items())
            yield f"{name} has terms of its own, {terms}, so it differs by more than its model."
    if lineup.given and lineup.hidden:
        yield (
            f"The columns {listing(lineup.hidden)} were hidden in the rows to be forecast. Name a "
            "column in the comparison's terms if it is known before the period begins."
        )


def warnings_on_premiums(best: str, models: FittedModels) -> tuple[Diagnostic, ...]:
    """The advised model's own. Only the blend looks for a drift, which affects every model."""
    drifts = [own for own in models.diagnostics.get(BLEND, ()) if own.kind == Kind.DRIFT]
    return distinct([*models.diagnostics.get(best, ()), *drifts])


def _better_premiums(best: str, backtest: Backtest) -> Iterator[str]:
    """The overall score is mostly of the distribution, and a model with none has no such score."""
    entries = backtest.entries
    gaps = {
        name: Gap.between(own, entries[best], backtest, "deviance") for name, own in entries.items()
    }
    better = sorted(
        (name for name, gap in gaps.items() if gap.is_clear and gap.size < 0),
        key=lambda name: gaps[name].size,
    )
    if better:
        others = f" So does {listing(better[1:])}, by less." if better[1:] else ""
        yield (
            f"On the deviance, which scores the premium alone, {better[0]} scores "
            f"{gaps[better[0]]} than {best}, which is more than noise.{others} If you need no "
            "distribution, compare those premiums with the advised ones."
        )


def _gaps_in_the_backtest(backtest: Backtest, final: FittedModels) -> Iterator[str]:
    def models_with(kind: Kind) -> list[str]:
        names = (
            name
            for models in (*backtest.models_by_round, final)
            for name, diagnostics in models.diagnostics.items()
            if any(diagnostic.kind == kind for diagnostic in diagnostics)
        )
        return list(dict.fromkeys(names))

    if backtest.skipped:
        yield f"Not scored, because the baseline had no fit: {listing(backtest.skipped).lower()}."
    if unconverged := models_with(Kind.SEPARATION):
        yield f"A level with no claims kept these from converging: {listing(unconverged, 3)}."
    if failed := [name for name in models_with(Kind.FAILED) if name not in final.lineup.given]:
        yield f"These failed in at least one of their fits or forecasts: {listing(failed, 3)}."
