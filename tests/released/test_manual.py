import pkgutil
import re
import zipfile

import pytest

from examples import EXAMPLE, run_examples
from support import ROOT

MANUAL = zipfile.ZipFile(ROOT / "tests/released/c053de6/manual.zip")
PAGES = {name: MANUAL.read(name).decode() for name in MANUAL.namelist()}


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if EXAMPLE.search(page)])
def test_its_examples_still_run(name, tmp_path):
    run_examples(PAGES[name], tmp_path)


def test_every_name_that_it_gives_still_exists():
    names = set(re.findall(r"\bclaimdep(?:\.\w+)+", "".join(PAGES.values())))
    members = r":: ([\w.]+)\S*\n(?:   :members: (.*))?"
    for name, inner in re.findall(members, PAGES["docs/api.md"]):
        owner = name if name.startswith("claimdep") else f"claimdep.{name}"
        names |= {owner, *(f"{owner}.{member}" for member in inner.replace(",", "").split())}
    checks = ["OnOriginalData", "FromPrinted", "MonteCarlo", "Erratum"]
    names |= {f"claimdep.compendium.scorecard.{check}" for check in checks}
    assert len(names) > 70
    assert all(pkgutil.resolve_name(name) for name in names)
