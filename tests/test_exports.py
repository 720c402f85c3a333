"""A folder of exported files: only ours are touched, and they change together."""

import itertools
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import claimdep as cd
from claimdep.compat import plan_tables
from claimdep.exports import write_folder
from claimdep.writing import write_atomically

OLD = {"constants.csv": "old c", "relativities-1-a.csv": "old a", "relativities-2-b.csv": "old b"}
NEW = {"constants.csv": "new c", "relativities-1-a.csv": "new a", "relativities-2-é.csv": "new e"}
MINE = {"relativities-1-a - signed.csv": "old a", "relativities-3-rivals.csv": "mine"}
TABLE = "{},relativity,frequency relativity\nx,1.0,1.0\n"
RELEASED = {  # as 6d5d8d2 wrote them
    "constants.csv": "name,value\nbase_rate,2.5\nfloor,0.0\nceiling,1e+99\n",
    "periods.csv": "period,number,frequency_trend,size_trend\n1,1,1.0,1.0\n",
    "README.txt": "HOW TO COMPUTE A PREMIUM FROM THESE TABLES\n\nThe names in capitals",
    "relativities-1-zone.csv": TABLE.format("zone"),
    "relativities-2-car-age-zone.csv": TABLE.format("car age from,zone"),
}


def write(folder, contents):
    options = {"what": "a plan", "essential": "constants.csv", "unrecorded": plan_tables.written_to}
    return write_folder(folder, contents, **options)


def put(folder, contents):
    for name, text in contents.items():
        (folder / name).write_text(text)


def held(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def hidden(folder):
    return [path.name for path in folder.glob(".*")]


def at_step(patch, step, act):
    """Call `act` just before or just after the file operation with this number."""
    steps = itertools.count()

    def watched(real):
        def operation(*arguments):
            if next(steps) == step:
                act()
            real(*arguments)
            if next(steps) == step:
                act()

        return operation

    for name in ("replace", "write_bytes"):
        patch.setattr(Path, name, watched(getattr(Path, name)))


def test_the_users_files_stay_and_our_stale_ones_go(tmp_path):
    write(tmp_path, OLD)
    put(tmp_path, MINE)
    (tmp_path / "constants.csv").chmod(0o640)
    assert write(tmp_path, NEW) == [tmp_path / name for name in NEW]
    assert held(tmp_path) == NEW | MINE
    assert (tmp_path / "constants.csv").stat().st_mode & 0o777 == 0o640
    put(tmp_path, {"relativities-2-b.csv": "now mine"})
    write(tmp_path, NEW)
    assert held(tmp_path)["relativities-2-b.csv"] == "now mine"


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("constants.csv", "was changed after"),
        ("relativities-2-b.csv", "was changed after"),
        ("relativities-2-é.csv", "is not from a plan"),
    ],
)
def test_a_file_in_the_way_that_we_did_not_write_stops_everything(name, fault, tmp_path):
    write(tmp_path, OLD)
    put(tmp_path, {name: "mine"})
    with pytest.raises(cd.InputError, match=f"{name} {fault}"):
        write(tmp_path, NEW)
    assert held(tmp_path) == OLD | {name: "mine"}


@pytest.mark.parametrize("record", ["{", "[]", '{"../outside.csv": ["x"]}'])
def test_a_damaged_record_loses_nothing(record, tmp_path):
    write(tmp_path / "plan", OLD)
    put(tmp_path / "plan", {".claimdep-export.json": record})
    with pytest.raises(cd.InputError, match="not from a plan"):
        write(tmp_path / "plan", NEW)
    write(tmp_path / "plan", OLD)
    assert held(tmp_path / "plan") == OLD


def test_the_tables_of_a_release_without_a_record_are_told_from_copies(tmp_path):
    names = ["1-zone - signed", "1-zone-v2", "1-zone_old", "3-zone", "7-zone", "competitors"]
    mine = {f"relativities-{name}.csv": TABLE.format("zone") for name in names}
    mine |= {
        "relativities-3-use.csv": "use,theirs\n",
        "relativities-9-use.csv": TABLE.format("use"),
    }
    put(tmp_path, RELEASED | mine)
    new = NEW | {"README.txt": "new", "periods.csv": "new"}
    write(tmp_path, new)
    assert held(tmp_path) == new | mine


def test_a_folder_that_such_a_release_left_unfinished_is_completed(tmp_path):
    put(tmp_path, {name: RELEASED[name] for name in ("constants.csv", "periods.csv")})
    write(tmp_path, NEW)
    assert held(tmp_path) == NEW


@pytest.mark.parametrize("before", [{}, OLD], ids=["first", "again"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt, PermissionError, signal.SIGINT])
def test_an_interrupt_or_a_failure_leaves_the_old_files_or_the_new(before, fault, tmp_path):
    def act():
        if fault != signal.SIGINT:
            raise fault
        signal.raise_signal(fault)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for step in range(2 * (len(before) + 2 * len(NEW) + 4)):
            write(folder := tmp_path / str(step), before)
            with pytest.MonkeyPatch.context() as patch:
                at_step(patch, step, act)
                with pytest.raises((KeyboardInterrupt, cd.InputError)):
                    write(folder, NEW)
            assert held(folder) in (before, NEW)
            assert hidden(folder) == [".claimdep-export.json"]
            write(folder, NEW)
            assert held(folder) == NEW
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("then", [OLD, NEW, {"constants.csv": "a third"}])
def test_a_killed_run_leaves_no_mixture_and_the_next_run_tidies_up(then, tmp_path):
    """A copy of the folder at each step is what a kill at that step would leave."""
    for step in range(2 * (len(OLD) + 2 * len(NEW) + 4)):
        folder, left = tmp_path / str(step), tmp_path / f"left {step}"
        write(folder, OLD)
        put(folder, MINE)
        with pytest.MonkeyPatch.context() as patch:
            at_step(patch, step, partial(shutil.copytree, folder, left))
            write(folder, NEW)
        ours = held(left).items() - MINE.items()
        assert ours <= OLD.items() or ours <= NEW.items()
        assert "constants.csv" not in dict(ours) or dict(ours) in (OLD, NEW)
        write(left, then)
        assert (held(left), hidden(left)) == (then | MINE, [".claimdep-export.json"])


def test_two_writers_at_once_do_not_mix_their_files(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(partial(write, tmp_path), [OLD, NEW] * 5))
    assert held(tmp_path) in (OLD, NEW)


def test_an_interrupted_file_leaves_no_draft(tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    at_step(monkeypatch, 1, interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "fit.json", "text")
    assert not list(tmp_path.iterdir())
