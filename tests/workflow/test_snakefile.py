"""The Snakefile, on small notebooks of its own."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import yaml

import claimdep as cd
from claimdep.workflow.plan import make_plan
from support import ROOT, amounts, copy_compendium, run_module, without_data

NOTEBOOK = """
# %% tags=["parameters"]
seed = 1
output = None

# %%
import pathlib, time
import pandas as pd
from claimdep.display import style
from claimdep.compendium.paper import Paper
from claimdep.compendium.scorecard import OnOriginalData

paper = Paper("NAME", output)
data = paper.data("toy", fallback="rand", original=True)
rows = pd.DataFrame({"value": [len(data.book), seed]}, ["rows", "seed"])
paper.table(1, "Size", rows, data, [OnOriginalData(note="")])
paper.figure(1, "Nothing", style.panels()[0], data)
if pathlib.Path("pause").exists():
    pathlib.Path("paused").touch()
    time.sleep(60)
paper.finish()
"""


@pytest.fixture
def folder(tmp_path):
    copy_compendium(tmp_path)
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config["sizes"] = {"full": {}, "quick": {}}
    (tmp_path / "config/config.yaml").write_text(yaml.safe_dump(config))
    content = amounts(5).policies.to_csv(index=False).encode()
    (tmp_path / "toy.csv").write_bytes(content)
    file = {"file": "toy.csv", "url": "http://127.0.0.1/toy.csv"}  # never asked: tests run offline
    file["sha256"] = hashlib.sha256(content).hexdigest()
    columns = {"policy": "id", "period": "year"}
    description = {"version": 1, "title": "Toy", "policies": file, "columns": columns}
    (tmp_path / "data/datasets/toy.yaml").write_text(yaml.safe_dump(description))
    add_paper(tmp_path, "one")
    return tmp_path


def add_paper(folder, name):
    (folder / f"notebooks/{name}.py").write_text(NOTEBOOK.replace("NAME", name))
    (folder / "data/published" / name).mkdir()
    (folder / f"data/published/{name}/table-1.csv").write_text(
        f"row,value\nrows,{len(amounts(5))}\n"
    )


def snakemake(folder, *settings, data=True, status=0):
    env = without_data(CLAIMDEP_DATA=".") if data else without_data()
    run = run_module(folder, "snakemake", *(["--config", *settings] if settings else []), env=env)
    assert run.returncode == status, run.stdout
    return run.stdout


def committed(folder):
    files = [
        path
        for kind in ("notebooks/*.ipynb", "figures/*/*", "scorecards/*")
        for path in folder.glob(kind)
    ]
    return {path.name: path.read_bytes() for path in files}


@pytest.mark.slow
def test_from_fallback_to_real_data_and_back(folder):
    def verdict():
        return pd.read_csv(folder / "results/full/scorecard.csv")["verdict"].item()

    assert "FALLBACK" in snakemake(folder, data=False)
    assert "FALLBACK for Toy" in (folder / "results/full/one/table-1.csv").read_text()
    assert (verdict(), committed(folder)) == ("needs-data", {})

    assert "data: Toy" in snakemake(folder)
    first = committed(folder)
    assert (verdict(), set(first)) == (
        "reproduced",
        {"one.ipynb", "one.csv", "figure-1.png", "figure-1.pdf"},
    )
    assert str(folder).encode() not in first["one.ipynb"]
    made = json.loads((folder / "results/full/provenance.json").read_text())
    assert made["papers"]["one"]["parameters"]["seed"] == 1
    assert list(made["papers"]["one"]["data"][0]["sha256"]) == ["toy.csv"]
    assert made["packages"]["pandas"] == pd.__version__
    assert pd.read_csv(folder / "results/full/times.csv")["job"].tolist() == ["one-notebook"]

    snakemake(folder, data=False)
    assert (verdict(), committed(folder)) == ("needs-data", first)


@pytest.mark.slow
def test_only_what_changed_is_rerun_and_reruns_are_identical(folder):
    def ages():
        return [(folder / f"results/full/{n}/table-1.csv").stat().st_mtime for n in ("one", "two")]

    add_paper(folder, "two")
    snakemake(folder, "papers=one")
    assert not (folder / "results/full/two").exists()
    snakemake(folder)
    before, files = ages(), committed(folder)
    assert "reproduced" in snakemake(folder)
    assert ages() == before
    with (folder / "data/published/two/table-1.csv").open("a") as table:
        table.write("\n")
    snakemake(folder)
    assert [new > old for new, old in zip(ages(), before, strict=True)] == [False, True]
    assert committed(folder) == files


@pytest.mark.slow
def test_the_report_follows_the_runs_data_and_papers(folder):
    report = folder / "results/quick/report.html"
    add_paper(folder, "two")
    assert "results/quick/report.html" in snakemake(folder, "size=quick", data=False)
    assert "substitutes were used" in report.read_text()
    snakemake(folder, "size=quick")
    text, age = report.read_text(), report.stat().st_mtime
    assert "2 printed numbers in 2 papers" in text and "substitutes were used" not in text
    assert str(folder) not in text
    snakemake(folder, "size=quick")
    assert report.stat().st_mtime == age
    snakemake(folder, "size=quick", "papers=two")
    assert "two/table-1.csv" in report.read_text() and "one/table-1.csv" not in report.read_text()


@pytest.mark.slow
def test_quick_reseeded_and_failed_runs_publish_nothing(folder):
    snakemake(folder, "size=quick")
    assert "own settings" in snakemake(folder, "seed=7")
    assert "seed,7" in (folder / "results/full/one/table-1.csv").read_text()
    with (folder / "notebooks/one.py").open("a") as source:
        source.write("1 / 0\n")
    assert "ZeroDivisionError" in snakemake(folder, status=1)
    assert committed(folder) == {}


@pytest.mark.slow
def test_a_killed_run_resumes_and_a_live_one_is_not_joined(folder):
    (folder / "pause").touch()
    command, env = [sys.executable, "-m", "snakemake"], without_data(CLAIMDEP_DATA=".")
    with subprocess.Popen(command, cwd=folder, env=env, start_new_session=True) as first:
        try:
            while not (folder / "paused").exists():
                assert first.poll() is None
                time.sleep(0.1)
            assert "another run" in snakemake(folder, status=1)
        finally:
            os.killpg(first.pid, signal.SIGKILL)
    (folder / "pause").unlink()
    snakemake(folder)
    assert "one.ipynb" in committed(folder)


@pytest.mark.slow
def test_a_misspelt_setting_stops_the_run_before_any_job(folder):
    assert "Did you mean 'size'" in snakemake(folder, "sise=quick", status=1)
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"size": "huge"}, "not one of"),
        ({"papers": "onne"}, "Did you mean 'one'"),
        ({"seed": -1}, "seed"),
        ({"require_data": True}, "require_data is set"),
        ({"sizes": {"full": {}, "quick": {"one": {"sead": 1}}}}, "Did you mean 'seed'"),
        ({"sizes": {"full": {"one": {"seed": "x"}}, "quick": {}}}, "must be like 1"),
    ],
)
def test_settings_are_checked(folder, monkeypatch, change, message):
    monkeypatch.chdir(folder)
    monkeypatch.delenv("CLAIMDEP_DATA", raising=False)
    with pytest.raises(cd.InputError, match=message):
        make_plan(yaml.safe_load((folder / "config/config.yaml").read_text()) | change)


STUDY = """
# %% tags=["parameters"]
seed = 1
replications = 6
output = None

# %%
from claimdep.compendium.paper import Paper

paper = Paper("study", output)
paper.table(1, "MSE", paper.study("toy_study:scenarios", replications, seed).mse()[0], "simulated")
paper.finish()
"""


@pytest.mark.slow
def test_a_study_keeps_finished_chunks_and_does_not_depend_on_them_or_on_the_executor(folder):
    def table():
        return (folder / "results/full/study/table-1.csv").read_text()

    (folder / "notebooks/study.py").write_text(STUDY)
    source = (ROOT / "tests/compendium/test_studies.py").read_text().split("\n\n\ndef test_")[0]
    (folder / "toy_study.py").write_text(
        f"import sys\nsys.path.append({str(ROOT / 'tests')!r})\n{source}"
    )
    snakemake(folder, "papers=study", "chunk=2")
    first, chunks = table(), sorted(folder.glob("results/full/study/study/*.csv"))
    ages = [chunk.stat().st_mtime for chunk in chunks]
    for lost in (chunks[1], *folder.glob("results/full/study/*.csv")):
        lost.unlink()
    snakemake(folder, "papers=study", "chunk=2")
    assert [chunk.stat().st_mtime > age for chunk, age in zip(chunks, ages, strict=True)] == [
        False,
        True,
        False,
    ]
    snakemake(folder, "papers=study", "chunk=4")
    assert table() == first

    submit = [
        "--cluster-generic-submit-cmd",
        "sh",
        "--jobs",
        "2",
        "--seconds-between-status-checks",
        "1",
    ]
    settings = ["--config", "papers=study", "chunk=3", "results=remote"]
    run = run_module(
        folder, "snakemake", "--executor", "cluster-generic", *submit, *settings, env=without_data()
    )
    assert run.returncode == 0, run.stdout
    assert (folder / "remote/full/study/table-1.csv").read_text() == first


@pytest.mark.slow
def test_compare_is_a_target(folder):
    (folder / "p.csv").write_text(
        "id,t,n\n" + "".join(f"{i // 2},{i % 2},{i % 5 % 3}\n" for i in range(60))
    )
    roles = "columns: {policy: id, period: t, count: n}"
    (folder / "my.yaml").write_text(
        f"version: 1\ntitle: Mine\npolicies: {{file: p.csv}}\n{roles}\n"
    )
    run = run_module(
        folder, "snakemake", "compare", "--config", "dataset=my.yaml", env=without_data()
    )
    assert run.returncode == 0, run.stdout
    assert "<strong>Use " in (folder / "results/compare/my/report.html").read_text()


@pytest.mark.slow
def test_switches_are_spelt_on_the_command_line_as_in_yaml(folder):
    settings = ["--dry-run", "--config", "publish=false", "require_data=true"]
    run = run_module(folder, "snakemake", *settings, env=without_data())
    assert "require_data is set" in run.stdout


def test_a_job_ignores_installed_kernels_and_a_long_temporary_folder(folder):
    kernel = folder / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    foreign = {"argv": ["false"], "display_name": "Another Python", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(foreign))
    (scratch := folder / ("long" * 40)).mkdir()
    with (folder / "notebooks/one.py").open("a") as source:
        source.write("import sys; pathlib.Path('prefix').write_text(sys.prefix)\n")
    env = without_data(JUPYTER_PATH=str(folder / "jupyter"), TMPDIR=str(scratch))
    run = run_module(folder, "snakemake", env=env)
    assert run.returncode == 0, run.stdout
    assert (folder / "prefix").read_text() == sys.prefix


@pytest.mark.slow
def test_a_helper_beside_the_notebooks_is_imported_and_watched(folder):
    (folder / "notebooks/outer.py").write_text("from inner import VALUE\n")
    (folder / "notebooks/helped.py").write_text(
        '# %% tags=["parameters"]\noutput = None\n# %%\nimport outer, pandas as pd\n'
        "from claimdep.compendium.paper import Paper\npaper = Paper('helped', output)\n"
        "paper.table(1, '', pd.DataFrame({'x': [outer.VALUE]}), 'none')\npaper.finish()\n"
    )
    for value in (17, 4242):
        (folder / "notebooks/inner.py").write_text(f"VALUE = {value}\n")
        snakemake(folder, "papers=helped")
        assert str(value) in (folder / "results/full/helped/table-1.csv").read_text()


SURVEY = """
# %% tags=["parameters"]
portfolios = ["rand", "toy"]
seed = 1
output = None

# %%
import pandas as pd
from claimdep.compendium.paper import Paper

paper = Paper("rows", output)
paper.file("rows.csv", pd.concat(paper.survey("counting:rows", portfolios, seed).values()))
paper.finish()
"""
COUNTING = """
import pandas as pd

def rows(data, seed):
    with open("calls", "a") as calls:
        calls.write(f"{len(data.book)} ")
    return pd.DataFrame({"rows": [len(data.book)]})
"""


@pytest.mark.slow
def test_a_survey_runs_once_for_each_data_set_that_can_be_had(folder):
    (folder / "notebooks/rows.py").write_text(SURVEY)
    (folder / "notebooks/counting.py").write_text(COUNTING)
    table, toy = folder / "results/full/rows/rows.csv", len(amounts(5))
    assert "Toy (LEFT OUT)" in snakemake(folder, "papers=rows", data=False)
    assert (pd.read_csv(table)["rows"].tolist(), committed(folder)) == ([20190], {})
    snakemake(folder, "papers=rows")
    assert pd.read_csv(table)["rows"].tolist() == [20190, toy]
    assert (folder / "calls").read_text().split() == ["20190", str(toy)]
    assert "rows.ipynb" in committed(folder)
