"""make site: the README, these pages and the committed notebooks, as results/site/index.html."""

import html
import re
import shutil
import sys
import tempfile
from importlib import util
from pathlib import Path

import nbformat
import pandas as pd

from claimdep.compendium import scorecard
from claimdep.display import tables
from claimdep.display.markup import html_table
from claimdep.workflow.notebooks import Notebook, tidied

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
FOLDS = {"solution": "the solution", "parameters": "the parameters", "hide-cell": "the set-up"}
FOLDS |= {"hide-input": "the code"}
PAGES = {
    "Results": ["verdicts", "docs/errata", "docs/scorecard", "docs/comparison", "docs/benchmarks"],
    "Guides": [
        "docs/own-data",
        "docs/library",
        "docs/laws",
        "docs/extending",
        "docs/workflow",
    ],
    "Reference": [
        "docs/glossary",
        "docs/models",
        "docs/command-line",
        "docs/data",
        "docs/architecture",
        "docs/derivations",
        "docs/api",
    ],
}
_INTRODUCTION = (
    "This page counts numbers, and one slip can touch many. [The errata](docs/errata.md) list the "
    "distinct findings. See also [how verdicts are given](docs/scorecard.md)."
)


def verdicts() -> str:
    """Every printed number, with those that do not hold first."""
    cards = [
        pd.read_csv(path, dtype=str, keep_default_na=False)
        for path in sorted(ROOT.glob("scorecards/*.csv"))
    ]
    card = pd.concat(cards, ignore_index=True)
    page = ["# Every printed number", _INTRODUCTION]
    page.append(tables.readable(scorecard.tally(card, "paper"), "Verdicts", []).as_html())
    shown = ["exhibit", "row", "column", "published", "computed", "tolerance"]
    for paper, own in card.groupby("paper"):
        page += [f"## {paper}", f"The evidence is in [the notebook](notebooks/{paper}.ipynb)."]
        for verdict in reversed(scorecard.VERDICTS):
            for note, rows in own[own["verdict"] == verdict].groupby("note", sort=False):
                table = html_table(shown, rows[shown].to_numpy().tolist(), str(note))
                summary = (
                    f"<summary><b>{verdict}</b>, {len(rows)}: {html.escape(str(note))}</summary>"
                )
                page.append(f'<details class="cell_output">{summary}{table}</details>')
    return "\n\n".join(page)


def course() -> list[str]:
    """The notebooks in the order of the README's list, then any others."""
    listed = re.findall(r"^\d+\. .*?notebooks/(.*?)\.ipynb", README, re.M)
    others = [name for name in Notebook.all_in(ROOT / "notebooks") if executed(name)]
    return list(dict.fromkeys([*listed, *others]))


def executed(name: str) -> Path | None:
    """The published notebook. A new paper has none until a full run, so its latest run serves."""
    published = ROOT / f"notebooks/{name}.ipynb"
    runs = ROOT.glob(f"results/*/{name}/{name}.ipynb")
    latest = max(runs, key=lambda path: path.stat().st_mtime, default=None)
    return published if published.exists() else latest


def copy_notebook(name: str, source: Path) -> None:
    """With a link to its source under the title, and a word on each fold."""
    notebook = tidied(executed(name))
    shutil.copy(ROOT / f"notebooks/{name}.py", source / "sources")
    nbformat.write(notebook, source / f"sources/{name}.ipynb")
    title, _, rest = notebook.cells[0].source.partition("\n")
    links = (f"{{download}}`{name}.{kind} <../sources/{name}.{kind}>`" for kind in ("py", "ipynb"))
    notebook.cells[0].source = f"{title}\n\nSource: {', '.join(links)}\n{rest}"
    for cell in notebook.cells:
        if tags := [tag for tag in FOLDS if tag in cell.metadata.get("tags", ())]:
            what = FOLDS[tags[0]]
            prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
            cell.metadata["mystnb"] = prompts
    nbformat.write(notebook, source / f"notebooks/{name}.ipynb")


def assemble(source: Path) -> None:
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("*.py", "_*"))
    shutil.copytree(ROOT / "figures", source / "figures")
    for folder in ("notebooks", "sources"):
        (source / folder).mkdir()
    for name in course():
        copy_notebook(name, source)
    (source / "verdicts.md").write_text(verdicts(), encoding="utf-8")
    sections = {"The course": [f"notebooks/{name}" for name in course()], **PAGES}
    trees = [
        "\n".join(["```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```"])
        for title, pages in sections.items()
    ]
    (source / "index.md").write_text("\n\n".join([README, *trees]), encoding="utf-8")


if __name__ == "__main__":
    if not all(map(util.find_spec, ["sphinx", "myst_nb", "furo"])):
        sys.exit("Error: the site needs Sphinx. Install claimdep with its extra site.")
    from sphinx.cmd.build import build_main

    site = ROOT / "results" / "site"
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        assemble(source := Path(scratch, "source"))
        places = [
            "-c",
            str(ROOT / "docs"),
            "-d",
            f"{scratch}/trees",
            str(source),
            f"{scratch}/site",
        ]
        if status := build_main(["-q", "-W", "--keep-going", *places]):  # a broken link is an error
            sys.exit(status)
        shutil.copytree(f"{scratch}/site", site)
    print(f"Open {site.relative_to(ROOT) / 'index.html'}")
