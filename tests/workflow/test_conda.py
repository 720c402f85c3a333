"""Which environment make uses. A folder with a Python in it stands in for conda's."""

import shutil
import subprocess
import sys

import pytest

from support import ROOT, without_data


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "checkout"
    (folder / "lib/claimdep").mkdir(parents=True)
    (folder / "lib/claimdep/__init__.py").touch()
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    return folder


def environment_with(library, prefix):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", prefix], check=True)
    (site,) = prefix.glob("lib/python*/site-packages")
    (site / "claimdep.pth").write_text(str(library))
    (site / "snakemake.py").touch()
    return prefix


def make(checkout, prefix, *arguments, name="work"):
    env = without_data(CONDA_PREFIX=str(prefix), CONDA_DEFAULT_ENV=name)
    env = {key: value for key, value in env.items() if key not in ("PYTHON", "MAKEFLAGS")}
    return subprocess.run(
        ["make", *arguments], cwd=checkout, env=env, capture_output=True, text=True
    )


def test_an_environment_that_holds_the_checkout_is_used_unless_a_python_is_named(checkout):
    prefix = environment_with(checkout / "lib", checkout.parent / "my env")
    commands = make(checkout, prefix, "-n", "quick").stdout
    assert f'"{prefix}"/bin/snakemake' in commands and ".venv" not in commands
    assert ".venv/bin/snakemake" in make(checkout, prefix, "-n", "PYTHON=python3").stdout


def test_condas_base_is_passed_over(checkout, tmp_path):
    assert "-m venv .venv" in make(checkout, tmp_path, "-n", name="base").stdout
    (tmp_path / "condabin").mkdir()
    assert "-m venv .venv" in make(checkout, tmp_path, "-n").stdout


def test_nothing_is_installed_into_another_environment(checkout):
    prefix = environment_with(ROOT / "lib", checkout.parent / "other")
    done = make(checkout, prefix)
    assert done.returncode and "conda env create -f environment.yml" in done.stderr
    assert not (checkout / ".venv").exists()
    (checkout / ".venv").mkdir()
    (checkout / ".venv/installed").touch()
    assert make(checkout, prefix, "-n", "lint").stdout.count(".venv/bin/ruff") == 2
