"""Moving the printed numbers of Tables 2 and 3 under their parameters changes no verdict."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from claimdep.compendium import fit_tables
from claimdep.compendium.judged_tables import MARKS
from claimdep.compendium.published import Printed
from claimdep.compendium.scorecard import judge
from claimdep.papers.factor_copula import study_tables


def test_the_last_number_of_each_row_goes_under_nu():
    moved = study_tables.under_own_headings(Printed.of("factor-copula", 2)).text
    assert moved.loc["1", ["ν", "θ₁", "θ₄"]].tolist() == ["-0.27", "0.17", "-0.06"]
    assert moved.loc["2", ["ν", "θ₁", "θ₂", "θ₃"]].tolist() == ["-0.98", "1.19", "0.84", ""]


@pytest.mark.parametrize("number", [2, 3])
def test_the_lecture_shows_the_verdicts_of_the_scorecard(number):
    printed, study = Printed.of("factor-copula", number), SimpleNamespace(replications=500)
    moved = study_tables.under_own_headings(printed).values
    pd.testing.assert_frame_equal(study_tables.reordered(moved), printed.values, check_names=False)

    ours = moved * np.random.default_rng(1).normal(1, 0.5, moved.shape)
    summary = ours, 0.1 * moved.abs() + 1e-5
    card = judge(printed, fit_tables.beside_errors(*summary), study_tables.checks(summary, study))
    shown = repr(study_tables.realigned(summary, study, printed, "Title", "none"))
    expected = [
        (float(cell.published), MARKS[cell.verdict]) for cell in card.itertuples(index=False)
    ]
    found = [(float(value), mark) for value, mark in re.findall(r"\[(\S+)\]\s(\S)", shown)]
    assert len(set(card["verdict"])) > 1
    assert sorted(found) == sorted(expected)
