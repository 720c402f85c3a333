"""The tables of docs/comparison.md are those of a run."""

import re

import pytest

import claimdep as cd
from support import ROOT, real

ADDED_BY_THE_BENCHMARK = {"LightGBM", "Blend with `trend=True`"}
ADDED_BY_THE_BENCHMARK |= {"Blend without the history", "Tweedie with splines"}


def assert_is_in_the_manual(name, printed):
    section = (ROOT / "docs/comparison.md").read_text().split(f"## `{name}`")[1].split("##")[0]
    shown = dict(re.findall(r"^\| (?!Model )(.*?) \|(.*)", section, re.M))
    table = re.split(r"^-+\n", printed, flags=re.M)[-2]
    ours = dict(line.split("  ", 1) for line in table.splitlines())
    assert ours.keys() == shown.keys() - ADDED_BY_THE_BENCHMARK
    for model, row in ours.items():
        for one, other in zip(
            *(re.findall(r"-?\d+\.\d+", own) for own in (row, shown[model])), strict=True
        ):
            last_digit = 10.0 ** -len(other.partition(".")[2])
            assert float(one) == pytest.approx(float(other), abs=1.1 * last_digit), model


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
@pytest.mark.parametrize(
    "name",
    [
        "french-fleets",
        "french-claims-2003",
        "wisconsin",
        "wisconsin-above-deductible",
        "usworkcomp",
    ],
)
def test_a_table_is_that_of_a_run(name):
    """RAND's is checked through the installed command, in tests/workflow/test_install.py."""
    data = real(name).rated()
    result = cd.compare(data.book, frequency=data.frequency, severity=data.severity)
    assert_is_in_the_manual(name, repr(result))
    assert result.premiums["premium"].notna().all()
