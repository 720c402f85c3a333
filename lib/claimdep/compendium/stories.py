"""Invented policyholders, who differ in nothing but their past claims."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from claimdep.portfolio.portfolio import Portfolio
from claimdep.pricing.experience_table import typical_row

Story = Sequence[Sequence[float]]  # for each past period, the sizes of its claims


def invent(like: Portfolio, stories: Mapping[str, Story]) -> tuple[Portfolio, Portfolio]:
    """The next period's rows, indexed by name, and the history.

    All have the median exposure and the most typical covariates of the portfolio `like`.
    """
    rows, claims, coming = [], [], like.periods.max() + 1
    for name, story in stories.items():
        for period, sizes in enumerate([*story, []], coming - len(story)):
            rows.append((name, like.spell(period)))
            claims += [(name, like.spell(period), size) for size in sizes]
    table = pd.DataFrame(rows, [name for name, _ in rows], ["who", "when"])
    typical = typical_row(like.policies).to_dict("records")[0]
    table = table.assign(**{str(k): v for k, v in typical.items() if k not in table})
    book = Portfolio(
        table.assign(cover=np.median(like.exposures)),
        pd.DataFrame(claims, columns=["who", "when", "size"]),
        policy="who",
        period="when",
        amount="size",
        exposure="cover" if like.roles.has_exposure else None,
        every=like.roles.every,
        deductible=like.roles.deductible,
    )
    past, new = book.split(coming)
    return new, past
