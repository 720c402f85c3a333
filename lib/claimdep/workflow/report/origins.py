"""The report's last part: the code, data and settings that the results came from."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from claimdep import __version__
from claimdep.display.markup import html_table
from claimdep.display.pages import bullets, element
from claimdep.errors import listing
from claimdep.workflow import provenance
from claimdep.workflow.report.papers import Results, in_words


def section(notebooks: Sequence[Results]) -> Iterator[str]:
    made = provenance.environment()
    yield element(
        "p",
        f"This run used claimdep {__version__} with Python {made['python']} on {made['machine']}. "
        f"{_commit(made)}",
    )
    yield (
        "<p>To repeat a full run, give <code>make</code> in the compendium's folder, and for a "
        "quick one <code>make quick</code>. Beside this report, <code>provenance.json</code> has "
        "this record in a form for programs, and <code>times.csv</code> each job's time.</p>"
    )

    yield element("h3", "Settings")
    rows = [[results.name, _settings(results)] for results in notebooks]
    yield in_words(html_table(["notebook", "parameters"], rows, ""))

    yield element("h3", "Data")
    users: dict[str, dict[str, None]] = {}
    for results in notebooks:
        for source in results.sources:
            users.setdefault(_source(source), {})[results.name] = None
    yield bullets(
        f"{source}<br>{element('small', 'Used by ' + ', '.join(names))}"
        for source, names in users.items()
    )

    packages = ", ".join(f"{name} {version}" for name, version in made["packages"].items())
    yield "<details><summary>The version of every installed package</summary>"
    yield f"<p>{element('small', packages)}</p></details>"


def _commit(made: dict[str, Any]) -> str:
    if made["commit"] is None:
        return "The folder is not a git checkout, so there is no commit to name."
    changed = [line[3:] for line in made["changed_files"]]  # after git's two letters of status
    state = f"with uncommitted changes to {listing(changed)}" if changed else "with no changes"
    return f"The code is that of commit {made['commit']}, {state}."


def _settings(results: Results) -> str:
    """A path is cut down to its file's name, since the rest belongs to one machine."""
    return ", ".join(
        f"{name} = {Path(value).name if isinstance(value, str) else value}"
        for name, value in results.parameters.items()
        if name != "output"
    )


def _source(source: dict[str, Any]) -> str:
    lines = [element("b", source["label"])]
    if source["fallback"]:
        lines.append(element("span", f"Reason: {source['fallback']}."))
    for name, digest in source["sha256"].items():
        lines.append(f"{element('span', name)}, SHA-256 {element('code', digest)}")
    return "<br>".join(lines)
