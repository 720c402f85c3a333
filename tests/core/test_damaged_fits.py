"""A saved fit opens whole, in any order of its keys, or not at all."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.core import storage
from released.freeze import books
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::claimdep.ClaimdepWarning")
RELEASE = ROOT / "tests/released/6d5d8d2"
RESULTS = json.loads((RELEASE / "results.json").read_text())
BOOKS = books(RELEASE)


def released(name):
    return json.loads((RELEASE / f"fits/{name}.json").read_text())


@pytest.fixture
def opened(tmp_path):
    def load(record):
        (tmp_path / "fit.json").write_text(json.dumps(record))
        return cd.load(tmp_path / "fit.json")

    return load


@pytest.fixture
def saved(tmp_path):
    def save(fit):
        fit.save(tmp_path / "saved.json")
        return json.loads((tmp_path / "saved.json").read_text())

    return save


def rewritten(value):
    """With its keys reversed, and 2.0 as 2."""
    if isinstance(value, dict):
        return {key: rewritten(value[key]) for key in reversed(value)}
    if isinstance(value, list):
        return [rewritten(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def edited(record, path, change):
    """`change` is a new value, or "delete", or "repeat" for an item of a list."""
    *parents, last = (int(key) if key.lstrip("-").isdigit() else key for key in path.split("/"))
    record = holder = copy.deepcopy(record)
    for key in parents:
        holder = holder[key if isinstance(holder, list) else str(key)]
    last = last if isinstance(holder, list) else str(last)
    if change == "delete":
        del holder[last]
    elif change == "repeat":
        holder.append(holder[last])
    else:
        holder[last] = change
    return record


@pytest.mark.parametrize(
    "name", ["rating-plan", "blend", "blend-with-extra", "pair", "trended-compound", "rich-terms"]
)
def test_the_order_of_the_keys_changes_nothing(name, opened, saved):
    history, holdout = BOOKS[RESULTS[name]["book"]].split(2004)
    fit = opened(released(name))
    for record in (released(name), saved(fit)):
        other = opened(rewritten(record))
        assert list(other.parts) == list(fit.parts)
        assert other.predict(holdout, history).mean.equals(fit.predict(holdout, history).mean)
    assert (other.model, list(other.terms)) == (fit.model, list(fit.terms))
    assert json.dumps(list(other.tables)) == json.dumps(list(fit.tables))


def places(value, path=()):
    """Every key, and the last item of every list."""
    keys = list(value) if isinstance(value, dict) else [-1] if isinstance(value, list) else []
    for key in keys if value else ():
        yield "/".join(map(str, (*path, key)))
        yield from places(value[key], (*path, key))


def test_no_entry_of_a_new_file_can_be_lost_or_changed_unnoticed(opened, saved):
    record = saved(cd.RatingPlan(frequency="g + x", limits=(0.5, 2)).fit(BOOKS["counts"]))
    dispensable = ("checksums", "comparisons", "balance", "flat_directions")
    for path in places(record):
        if path.split("/")[0] == "checksums":
            continue
        for change in [12.345] if path in dispensable else [12.345, "delete"]:
            with pytest.raises(cd.InputError, match=r"damaged|not a saved fit|format version"):
                opened(edited(record, path, change))
    with pytest.raises(cd.InputError, match="'parts/again' has been added"):
        opened(edited(record, "parts/again", record["parts"]["rates"]))


def test_a_file_can_be_changed_on_purpose(opened, saved):
    record = edited(saved(cd.Poisson().fit(BOOKS["counts"])), "estimates/0", 0.5)
    assert opened(edited(record, "checksums", "delete")).estimates.tolist() == [0.5]


@pytest.mark.parametrize(
    ("name", "path", "change", "message"),
    [
        ("rating-plan", "tables", "delete", "lacks the table 'rates'"),
        ("rating-plan", "tables/rates/1", "delete", "lacks the table of 'g'"),
        ("rating-plan", "tables/rates/0", "repeat", "twice"),
        ("rating-plan", "tables/rates/1/classes/0/levels/0", "delete", "table of 'g'"),
        ("rating-plan", "tables/rates/1/classes/0/levels", ["b", "a"], "table of 'g'"),
        ("rating-plan", "tables/rates/0/classes/0/starts/0", -2.5, "table of 'x'"),
        ("rating-plan", "tables/rates/0/premium/3", 0.5, "table of 'x'"),
        ("rating-plan", "tables/rates/0/frequency/3", None, "table of 'x'"),
        ("rating-plan", "parts/counts", "delete", "lacks the part 'counts'"),
        ("rating-plan", "parts/sizes/estimates/0", None, "in its part 'sizes'"),
        ("rating-plan", "names/0", "gap", "part 'sizes'"),
        ("rating-plan", "estimates/-1", 1.0, "base rate"),
        ("rating-plan", "roles/exposure", "delete", "for the exposure"),
        ("plan-of-amounts", "options/trend", "delete", "lacks the option 'trend'"),
        ("blend", "parts/MVGB2", "delete", "lacks the part 'MVGB2'"),
        ("blend", "estimates/0", 2.0, "add up to 1"),
        ("pair", "parts/sizes/estimates/0", 1.0, "not those of its parts"),
        ("trended-compound", "parts/Multivariate generalised Pareto", "delete", "lacks a part"),
        ("log-hachemeister", "tables", "delete", "lacks the table 'log odds'"),
        ("fading-mvnb", "options/memory", "delete", "lacks the option 'memory'"),
        ("factor-copula", "names/-1", "theta5", "lacks the parameter 'theta4'"),
        ("copula-credibility", "names/-1", "nu", "lacks the parameter 'df'"),
        ("micro-hurdle", "terms/zero", "delete", "parameter 'zero.Intercept'"),
        ("poisson", "terms/frequency/formula", "x + g + offset(e)", "two copies"),
        ("poisson", "terms/frequency/levels/g", ["b", "a"], "levels of g"),
        ("poisson", "terms/frequency/levels", {}, "levels of g"),
        ("poisson", "covariance/0", "delete", "'covariance'"),
        ("poisson", "terms", "delete", "lacks the entry 'terms'"),
        ("rich-terms", "terms/frequency/transforms/scale(x)", "delete", "what scale"),
        ("rich-terms", "terms/frequency/transforms/scale(x)/center", None, "what scale"),
        ("rich-terms", "terms/frequency/transforms/poly(e, 2)/alpha/1", "delete", "what poly"),
    ],
)
def test_a_released_file_is_checked_against_itself(name, path, change, message, opened):
    with pytest.raises(cd.InputError, match=f"damaged: .*{message}"):
        opened(edited(released(name), path, change))


def without_checksums(record):
    parts = {name: without_checksums(part) for name, part in record["parts"].items()}
    return {k: v for k, v in record.items() if k not in ("checksums", "order")} | {"parts": parts}


@pytest.mark.parametrize(
    "path", ["tables", "tables/groups/1", "tables/groups/1/premiums/0", "options/groups"]
)
def test_so_are_its_groups(path, opened, saved):
    rows = BOOKS["counts"].policies.assign(region=lambda rows: rows["id"] % 3)
    book = cd.Portfolio(rows, policy="id", period="year", count="count")
    record = without_checksums(saved(cd.Buhlmann(groups=["region", "g"]).fit(book)))
    opened(record)
    with pytest.raises(cd.InputError, match="damaged"):
        opened(edited(record, path, "delete"))


def test_given_parameters_need_not_be_complete(opened, saved):
    params = {"frequency.Intercept": 0, "severity.Intercept": 6, "shape": 1, "theta1": 0.2}
    record = without_checksums(saved(cd.FactorCopula().given(BOOKS["claims"], params)))
    assert opened(record).names == tuple(params)


def test_an_entry_cannot_stand_twice(tmp_path):
    text = json.dumps(released("poisson")).replace('"llf"', '"estimates": [0, 0, 0], "llf"')
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(cd.InputError, match="'estimates' twice"):
        cd.load(tmp_path / "fit.json")


@pytest.mark.parametrize("size", [70_000_000, 3_000_000_000])
def test_a_file_far_too_large_for_its_estimates_is_not_parsed(size, tmp_path):
    with (tmp_path / "fit.json").open("w") as file:
        json.dump(released("poisson"), file)
        file.truncate(size)  # which takes no room on the disk
    with pytest.raises(cd.InputError, match="far too large"):
        cd.load(tmp_path / "fit.json")


def test_a_file_that_is_large_for_its_many_estimates_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_BYTES_OF_ANY_FIT", 20_000)
    rows = pd.DataFrame({"zone": np.arange(300) % 100, "n": 1 + np.arange(300) % 7})
    cd.Poisson(frequency="C(zone)").fit(cd.Portfolio(rows, count="n")).save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").stat().st_size > 200_000
    assert len(cd.load(tmp_path / "fit.json").names) == 100
