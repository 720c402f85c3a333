"""A notebook's jupytext source: what it declares, how it is run, and how it is published."""

import ast
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import jupytext
import nbformat

from claimdep.errors import InputError, suggestion
from claimdep.workflow.outputs import without_locations

_MARKS = rb"(?m)^# ?%%|^# jupyter:|^# \+ tags"
_KEPT = ("tags", "jupyter")  # of a cell's metadata. The second folds a cell in JupyterLab.
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


@dataclass(frozen=True)
class Notebook:
    source: Path

    @classmethod
    def all_in(cls, folder: Path) -> dict[str, Self]:
        """A file with no cells and no jupytext header is a helper module."""
        paths = sorted(folder.glob("*.py"))
        return {path.stem: cls(path) for path in paths if re.search(_MARKS, path.read_bytes())}

    @property
    def name(self) -> str:
        return self.source.stem

    @cached_property
    def _cells(self) -> list[Any]:
        return jupytext.read(self.source).cells

    @property
    def title(self) -> str:
        return self._in_opening(r"^# (.+)") or self.name

    @property
    def citation(self) -> str:
        """The paragraph in italics below the title, if there is one."""
        return self._in_opening(r"^# .+\n\n\*([^*]+)\*$")

    def _in_opening(self, pattern: str) -> str:
        opening = next((cell.source for cell in self._cells if cell.cell_type == "markdown"), "")
        found = re.search(pattern, opening, re.M)
        return " ".join(found[1].split()) if found else ""

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The assignments in the cell tagged "parameters"."""
        for cell in self._cells:
            if "parameters" in cell.metadata.get("tags", ()):
                lines = [n for n in ast.parse(cell.source).body if isinstance(n, ast.Assign)]
                return {ast.unparse(n.targets[0]): ast.literal_eval(n.value) for n in lines}
        raise InputError(f'{self.source.name} needs a cell tagged "parameters".')

    def check(self, parameters: Mapping[str, Any]) -> None:
        """papermill would only warn of an unknown parameter."""
        for name, value in parameters.items():
            if name not in self.defaults:
                hint = suggestion(name, self.defaults)
                raise InputError(f"The notebook {self.name} has no parameter {name!r}. {hint}")
            default = self.defaults[name]
            if default is not None and type(value) is not type(default):
                raise InputError(f"{self.name}: {name} must be like {default!r}, not {value!r}.")
            if type(value) in (int, float) and value <= 0 and (name, value) != ("seed", 0):
                raise InputError(f"{self.name}: {name} cannot be {value}.")

    def arguments(self, method: str, parameters: Mapping[str, Any]) -> Iterator[Any]:
        """The first argument of each call of `paper.METHOD`, if it is a constant or a parameter."""
        known = {**self.defaults, **parameters}
        for node in ast.walk(self._code):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == f"paper.{method}":
                first = node.args[0] if node.args else None
                if isinstance(first, ast.Constant):
                    yield first.value
                elif isinstance(first, ast.Name) and first.id in known:
                    yield known[first.id]

    def surveyed(self, parameters: Mapping[str, Any]) -> list[str]:
        """The data sets of its survey, which are in the parameter `portfolios`."""
        if not any(self.arguments("survey", parameters)):
            return []
        self.check({"portfolios": [], "seed": 1})
        return {**self.defaults, **parameters}["portfolios"]

    @cached_property
    def _code(self) -> ast.Module:
        try:
            return ast.parse(self.source.read_text(encoding="utf-8"))
        except SyntaxError as error:
            raise InputError(f"{self.source.name}, line {error.lineno}: {error.msg}.") from error

    def exhibits(self) -> list[str]:
        """The files that a run writes for the paper's tables and figures."""
        numbers = [n for n in self.arguments("table", {}) if n != "text"]
        files = [f"table-{n}.{kind}" for n in numbers for kind in ("csv", "tex")]
        files += [f"figure-{n}.{k}" for n in self.arguments("figure", {}) for k in ("png", "pdf")]
        return sorted({*files, *self.arguments("file", {})})

    def execute(self, parameters: Mapping[str, Any], destination: Path) -> None:
        import papermill

        from claimdep.workflow.kernel import own_kernel

        self.check(parameters)
        notebook = jupytext.read(self.source)
        notebook.metadata["kernelspec"] = _KERNEL
        with tempfile.TemporaryDirectory() as scratch, own_kernel() as kernel:
            nbformat.write(notebook, Path(scratch) / "source.ipynb")
            papermill.execute_notebook(
                Path(scratch) / "source.ipynb",
                destination,
                dict(parameters),
                progress_bar=False,
                shutdown_kernel="immediate",
                request_save_on_cell_execute=False,
                **kernel,
            )
        _tidy_outputs(destination)

    def has_inputs_of(self, path: Path) -> bool:
        theirs = nbformat.read(path, as_version=4).cells
        return [cell.source for cell in theirs] == [cell.source for cell in self._cells]


def _tidy_outputs(path: Path) -> None:
    """Drop spent progress lines and the paths in warnings, and join streams that timing split."""
    notebook = nbformat.read(path, as_version=4)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        kept: list[Any] = []
        for output in (output for output in cell.outputs if output.get("data") != {}):
            if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
                kept[-1].text += output.text
            else:
                kept.append(output)
        for output in (output for output in kept if output.get("name") == "stderr"):
            output.text = without_locations(output.text)
        cell.outputs = kept
    nbformat.write(notebook, path)


def tidied(executed: Path) -> Any:
    """The executed notebook without what papermill adds, so that equal runs give equal files."""
    notebook = nbformat.read(executed, as_version=4)
    cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", ())]
    count = 0
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
        cell.metadata = {key: cell.metadata[key] for key in _KEPT if cell.metadata.get(key)}
        if cell.cell_type == "code":
            count += 1
            for part in (cell, *(output for output in cell.outputs if "execution_count" in output)):
                part.execution_count = count
    metadata = {"jupytext": {"formats": "ipynb,py:percent"}, "kernelspec": _KERNEL}
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)
