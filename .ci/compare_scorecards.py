"""Fail if a full run's verdicts or numbers have left the committed ones in scorecards/."""

import sys
from pathlib import Path

import pandas as pd

from claimdep.compendium.scorecard import changes

KEY = ["paper", "exhibit", "row", "column"]


def read(paths):
    return pd.concat(
        pd.read_csv(path, dtype=dict.fromkeys([*KEY, "published"], str)) for path in paths
    )


fresh, committed = (
    read(["results/full/scorecard.csv"]),
    read(sorted(Path("scorecards").glob("*.csv"))),
)
if len(changed := changes(committed, fresh)):
    sys.exit(f"{changed.to_string()}\nError: these results changed. If that is meant, run make.")
print(f"All {len(fresh):,} verdicts and numbers agree with the committed ones.")
