"""Which dependence each kind of model can see, and so which shuffles its placebo needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from claimdep.comparison.placebo import shuffling
from claimdep.core.model import Model
from claimdep.core.options import methods_of
from claimdep.errors import InputError
from claimdep.models.copula_credibility.model import CopulaCredibility
from claimdep.models.hachemeister.model import Hachemeister
from claimdep.models.linear_credibility.model import Buhlmann, FullCredibility
from claimdep.models.mixtures.model import BernoulliMixture, BetaBinomial
from claimdep.models.pair.model import Pair
from claimdep.models.paired_copula.model import PairedCopula
from claimdep.models.two_part.frequency import MVNB
from claimdep.models.two_part.severity import MVGB2, MVGP, GammaGLMM
from claimdep.portfolio.formulas import parse
from claimdep.portfolio.portfolio import Portfolio

# The margin of these models is a period's total, which moving its claims would change.
_OF_TOTALS = (CopulaCredibility, Hachemeister, FullCredibility)
_OF_NOISE = "The spread between policyholders also takes up noise that does not fall with exposure."
_NOT_NULLED = {
    Buhlmann: _OF_NOISE,
    Hachemeister: _OF_NOISE,
    MVNB: "r also measures the overdispersion of one period's count, which the copies keep.",
    GammaGLMM: "sigma also measures the tail of one period's average claim, which the copies keep.",
    MVGP: "k also measures the tail of one period's average claim, which the copies keep.",
    MVGB2: "k also measures the tail of one period's average claim, which the copies keep.",
    BernoulliMixture: "q is the claim probability, which the copies keep. With no dependence, "
    "delta is its odds and the relative risk is 1.",
}


@dataclass(frozen=True)
class Step:
    """One change to a portfolio, and the words that tell the reader of it."""

    text: str
    apply: Callable[[Portfolio, np.random.Generator], Portfolio]


def steps_for(model: Model, book: Portfolio) -> list[Step]:
    formulas = methods_of(model).formulas
    severity = formulas.get("severity") or "1"
    if isinstance(model, PairedCopula):
        second = str(model.second)
        text = f"the amounts in {second!r} are shuffled among the rows, given the covariates"
        return [Step(text, lambda b, rng: shuffling.with_shuffled_column(b, second, severity, rng))]
    if isinstance(model, BernoulliMixture) and not _can_be_dealt(model):
        # Whether there is a claim has no shape that a margin could miss, so drawing hides nothing.
        independent = replace(model, shared="none").fit(book)
        text = "claims are drawn independently, with the probabilities that the covariates give"
        return [Step(text, lambda b, rng: independent.simulate(rng, b))]

    steps = []
    sees_claims = set(formulas) != {"frequency"} and not isinstance(model, _OF_TOTALS)
    if sees_claims and book.has_sizes:
        text = "the sizes are shuffled among the claims, given the covariates"
        steps.append(Step(text, lambda b, rng: shuffling.with_shuffled_sizes(b, severity, rng)))
    elif sees_claims and book.has_counts and book.has_totals:
        text = "the average claims are redrawn with a mean that does not depend on the count"
        steps.append(Step(text, lambda b, rng: shuffling.with_redrawn_averages(b, severity, rng)))
    if len(book) > len(book.ids):
        groups = model.groups or () if isinstance(model, Buhlmann) else ()
        text = "each period's rows are dealt afresh among its policyholders"
        steps.append(Step(text, lambda b, rng: shuffling.with_dealt_rows(b, groups, rng)))
    if not steps:
        raise InputError(
            "A placebo would equal the portfolio: no policyholder has two periods, and the model "
            "sees one outcome in each row."
        )
    return steps


def _can_be_dealt(model: BernoulliMixture) -> bool:
    """Not if a period or a row's trials share the effect, or the covariates must stay put."""
    needs_its_covariates = isinstance(model, BetaBinomial) and parse(model.frequency).columns
    return model.shared == "policy" and model.trials is None and not needs_its_covariates


def not_nulled(model: Model) -> list[str]:
    """What a reader must know of the measures that do not vanish with the dependence."""
    if isinstance(model, Pair):
        return [*not_nulled(model.counts), *not_nulled(model.sizes)]
    return [text for kind, text in _NOT_NULLED.items() if isinstance(model, kind)]
