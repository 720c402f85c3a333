"""Programs that users wrote against a release print what they printed then."""

import pytest

from released.freeze import output_of
from support import ROOT

PROGRAMS = sorted(ROOT.glob("tests/released/*/programs/*.py"))


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_it_prints_the_same(path):
    assert output_of(path) == path.with_suffix(".txt").read_text()
