"""On the site, a lecture's audit is a fold that a student can skip and that a link can open."""

import re

import nbformat
import pytest
from bs4 import BeautifulSoup

from support import ROOT, run_module
from workflow.test_jupyterlab import BROWSER

LESSON = ["# A lecture", "## The idea", "## Exercises"]
AUDIT = ["## The paper's exhibits", "### The data", "## Where we differ", "### δ is an odds"]
NOTEBOOKS = {
    "paper": [*LESSON, *AUDIT, "## References"],
    "unreferenced": [*LESSON, *AUDIT],
    "overview": [*LESSON, "## References"],
}
INDEX = """# Errata

[A finding](notebooks/paper.ipynb#δ-is-an-odds)

```{toctree}
:glob:

notebooks/*
```
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Three small lectures, built with the site's settings."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "source/notebooks").mkdir(parents=True)
    (folder / "source/index.md").write_text(INDEX, encoding="utf-8")
    for name, headings in NOTEBOOKS.items():
        cells = [nbformat.v4.new_markdown_cell(line + "\n\nProse." * 30) for line in headings]
        notebook = nbformat.v4.new_notebook(cells=cells)
        nbformat.write(notebook, folder / f"source/notebooks/{name}.ipynb")
    run = run_module(folder, "sphinx", "-q", "-W", "-c", ROOT / "docs", "source", "site")
    assert run.returncode == 0, run.stdout
    return folder / "site"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_fold_holds_the_audit_and_nothing_else(site, name):
    page = BeautifulSoup((site / f"notebooks/{name}.html").read_bytes(), "html.parser")
    folded = page.select("details.audit:not([open]) :is(h1, h2, h3)")
    expected = [line.lstrip("# ") for line in NOTEBOOKS[name] if line in AUDIT]
    assert [heading.contents[0].replace("’", "'") for heading in folded] == expected


@pytest.mark.parametrize("name", sorted(folder.name for folder in ROOT.glob("data/published/*")))
def test_each_lecture_has_the_heading_that_starts_the_fold(name):
    text = (ROOT / f"notebooks/{name}.py").read_text(encoding="utf-8")
    if "start-here.ipynb" not in text:
        pytest.skip("not part of the course")
    assert len(re.findall(r"^# ## .* exhibits$", text, re.M)) == 1


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
def test_a_link_into_the_audit_opens_it(site):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.set_viewport_size({"width": 1500, "height": 900})  # wide enough for the contents
        finding = page.locator("h3", has_text="is an odds")
        contents = page.locator(".toc-tree")

        page.goto((site / "notebooks/paper.html").as_uri())
        expect(finding).to_be_hidden()
        expect(contents.get_by_text("is an odds")).to_be_hidden()
        expect(page.locator("h2", has_text="References")).to_be_visible()

        contents.get_by_text("Where we differ").click()
        expect(page.locator("h2", has_text="Where we differ")).to_be_in_viewport()
        expect(contents.get_by_text("is an odds")).to_be_visible()

        page.goto((site / "index.html").as_uri())
        page.get_by_text("A finding").click()
        expect(finding).to_be_in_viewport()
