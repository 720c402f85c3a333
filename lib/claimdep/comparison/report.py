"""A described data set's comparison, as the two files that the command writes."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from claimdep.comparison.page import whole
from claimdep.comparison.request import as_data, lineup_for
from claimdep.comparison.result import compared
from claimdep.display.markup import csv_table
from claimdep.portfolio.datasets import Data
from claimdep.writing import write_atomically


def write(
    data: Data,
    page: Path,
    premiums: Path,
    trend: bool = False,
    models: Mapping[str, Any] | None = None,
    built_in: bool = True,
    outcome: str | None = None,
    renewal_exposure: str = "auto",
) -> str:
    """Write the page and the premiums, and return the opening as text."""
    data = as_data(data, outcome)
    result = compared(
        data, lineup_for(data, models, built_in, trend, renewal_exposure), _StageByStage()
    )
    content = whole(result, premiums.name, data.credit)
    write_atomically(premiums, csv_table(result.premiums, index=False))
    write_atomically(page, content)
    return repr(result)


class _StageByStage:
    """One line for each round, and not for each of its models."""

    _last = ""

    def __call__(self, step: str) -> None:
        if (stage := step.partition(": ")[0]) != self._last:
            print(f"Fitting: {stage.lower()}", file=sys.stderr)
            self._last = stage
