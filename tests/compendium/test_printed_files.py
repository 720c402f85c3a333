"""The CSV file of a paper's printed table, as a researcher may have saved it."""

import pytest

import claimdep as cd
from claimdep import folders
from claimdep.compendium.published import Printed


@pytest.fixture
def printed(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "root", lambda: tmp_path)
    (folder := tmp_path / "data/published/mine").mkdir(parents=True)

    def read(text):
        (folder / "table-1.csv").write_text(text)
        return Printed.of("mine", 1)

    return read


@pytest.mark.parametrize(
    "text", [";estimate\nr;1,250\n", "\testimate\nr\t1.25\n", ",estimate\nr,1,250\n", ""]
)
def test_another_delimiter_or_a_loose_comma_is_refused(printed, text):
    with pytest.raises(cd.InputError, match="commas between the cells"):
        printed(text)


def test_spaces_are_no_part_of_a_label(printed):
    assert printed(", estimate \n r ,1.250\n").text.to_dict() == {"estimate": {"r": "1.250"}}
