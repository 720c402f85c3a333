"""Reading a portfolio's files, with what their roles and formulas say about their columns."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from claimdep.portfolio.formulas import parse
from claimdep.portfolio.roles import Roles
from claimdep.reading import files
from claimdep.reading.options import Reading


def read_policies(
    path: Path, reading: Reading, roles: Roles, formulas: Iterable[str] = ()
) -> pd.DataFrame:
    keys = [
        name
        for name in (roles.policy, roles.period, roles.count, roles.exposure, roles.amount)
        if name
    ]
    codes = [name for formula in formulas for name in parse(formula).marked_columns]
    text = [*reading.text, *filter(None, [roles.policy])]
    return files.read(path, replace(reading, keys=keys[:1], text=text, codes=codes))


def read_claims(path: Path, reading: Reading, roles: Roles) -> pd.DataFrame:
    policy, _ = roles.claims_keys
    ids = [name for name in (policy, roles.claim) if name]
    return files.read(path, replace(reading, keys=ids[:1], text=[*reading.text, *ids]))
