"""Rewrite the snapshots: each notebook's code and printed results on fallback data, at quick sizes.

They let nbval check the notebooks on a machine with no data. Run `make snapshots`.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import nbformat
import yaml

sys.path.insert(0, str(Path(__file__).parents[1]))

from claimdep.workflow.notebooks import Notebook, tidied
from support import ROOT, copy_compendium


def update(source):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    sizes = config["sizes"]["quick"].get(source.stem, {})
    Notebook(source).execute(sizes, Path("executed.ipynb"))
    notebook = tidied(Path("executed.ipynb"))
    del notebook.metadata["jupytext"]
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "".join(f"\n{name} = {json.dumps(size)}" for name, size in sizes.items())
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = ""  # nbval does not compare pictures
    nbformat.write(notebook, ROOT / "tests/snapshots" / f"{source.stem}.ipynb")


if __name__ == "__main__":
    os.environ.pop("CLAIMDEP_DATA", None)
    os.environ["CLAIMDEP_OFFLINE"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(copy_compendium(Path(scratch)))
        for name, notebook in Notebook.all_in(ROOT / "notebooks").items():
            if name in sys.argv[1:] or len(sys.argv) == 1:
                update(notebook.source)
