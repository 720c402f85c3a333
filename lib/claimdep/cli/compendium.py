"""The commands compare, init, reproduce and new-paper."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

from claimdep.cli import plugins
from claimdep.cli.arguments import RenewalExposure, Text, argument, check_destination, flag, option
from claimdep.errors import InputError
from claimdep.workflow.locking import NEEDS_WSL


def compare(
    description: Annotated[str, argument("DESCRIPTION", "A YAML file, or a name such as rand.")],
    output: Annotated[
        Path | None, option("FILE", "The report: NAME-report.html by default.")
    ] = None,
    trend: Annotated[bool, flag("--trend", "Project the growth of claims over time.")] = False,
    plugin: plugins.Plugins = None,
    built_in: Annotated[
        bool,
        flag("--built-in/--no-built-in", "Whether our models join the plugins' and the baseline."),
    ] = True,
    outcome: Annotated[Text, option("amounts|counts", "What is forecast.")] = None,
    renewal_exposure: RenewalExposure = None,
) -> None:
    """Backtest every model that the data support, and say which one to use."""
    from claimdep.comparison import report
    from claimdep.portfolio.datasets import Description

    found = Description.find(description)
    output = output or Path(f"{found.path.stem}-report.html")
    premiums = output.with_name(
        f"{output.stem.removesuffix('report').rstrip('-') or 'next'}-premiums.csv"
    )
    for path in (output, premiums):
        check_destination(path, inputs=[found.path, *found.files()])
    models = plugins.entries(plugin)
    print(
        report.write(
            found.load(),
            output,
            premiums,
            trend,
            models,
            built_in,
            outcome,
            renewal_exposure or "auto",
        )
    )
    print(f"\nReport:   {output}\nPremiums: {premiums}")


def init(folder: Annotated[Path, argument("FOLDER", "Where the compendium is laid out.")]) -> None:
    """Lay out the compendium in a folder, and run nothing. Files that you edited are kept."""
    _lay_out(folder)
    print(f"The compendium is in {folder}. There, try: make lab, make quick or make site.")


def _lay_out(folder: Path) -> None:
    from claimdep.workflow.layout import lay_out

    changes = lay_out(folder)
    for path in changes.updated:
        print(f"Updated {path}.", file=sys.stderr)
    for path in changes.kept:
        print(f"Kept your version of {path}.", file=sys.stderr)


def reproduce(
    folder: Annotated[Path, argument("FOLDER", "Where the compendium is laid out.")],
    quick: Annotated[bool, flag("--quick", "Run at small sizes.")] = False,
    papers: Annotated[Text, option("NAMES", "Run only these papers, separated by commas.")] = None,
) -> None:
    """Lay out the compendium in a folder, and run it. Files that you edited are kept."""
    if sys.platform == "win32":
        raise InputError(NEEDS_WSL)
    import snakemake  # noqa: F401  (so that its absence is reported before anything is written)

    _lay_out(folder)
    # Publishing would write over the notebooks and figures in the folder.
    settings = [
        f"size={'quick' if quick else 'full'}",
        "publish=False",
        *[f"papers={papers}"] * bool(papers),
    ]
    sys.exit(
        subprocess.call(
            [sys.executable, "-m", "snakemake", "--config", *settings],
            cwd=folder,
            env=_environment(),
        )
    )


def _environment() -> dict[str, str]:
    data = os.environ.get("CLAIMDEP_DATA")
    return {
        **os.environ,
        **({"CLAIMDEP_DATA": str(Path(data).expanduser().resolve())} if data else {}),
    }


def new_paper(name: Annotated[str, argument("NAME", "Such as my-paper.")]) -> None:
    """Add a notebook that already runs. The workflow finds it by itself."""
    from claimdep.workflow.new_paper import add_paper

    print(f"Wrote {add_paper(name)}. Run it with: make quick PAPERS={name}")
