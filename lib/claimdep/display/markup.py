"""Tables of text as HTML and LaTeX. Whatever the text holds, it stays text."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from claimdep.display import latex

Rows = Sequence[Sequence[str]]


def html_table(header: Sequence[str], rows: Rows, caption: str, notes: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        first, *rest = map(html.escape, cells)
        return f"<tr><th>{first}</th>" + "".join(f"<{tag}>{c}</{tag}>" for c in rest) + "</tr>"

    # Without these classes MathJax would typeset the text between two dollar signs.
    lines = ['<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">']
    if caption:
        lines.append(f"<p><strong>{html.escape(caption)}</strong></p>")
    lines += ['<table class="dataframe">', f"<thead>{line(header, 'th')}</thead>", "<tbody>"]
    lines += [*(line(row, "td") for row in rows), "</tbody>", "</table>"]
    lines += [f"<p><small>{html.escape(note)}</small></p>" for note in notes]
    return "\n".join([*lines, "</div>"])


def text_table(header: Sequence[str], rows: Rows, caption: str, notes: Sequence[str] = ()) -> str:
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        rest = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True))
        return "  ".join([cells[0].ljust(widths[0]), *rest]).rstrip()

    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    return "\n".join([caption, rule, line(header), rule, *map(line, rows), rule, *notes])


@dataclass(frozen=True, repr=False, eq=False)
class TextTable:
    """A captioned table that prints as text, and shows as HTML in a notebook."""

    header: Sequence[str]
    rows: Rows
    caption: str
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        return text_table(self.header, self.rows, self.caption, self.notes)

    def as_html(self) -> str:
        return html_table(self.header, self.rows, self.caption, self.notes)

    def as_latex(self) -> str:
        return latex.table(self.header, self.rows, self.caption, self.notes)

    __repr__, _repr_html_ = as_text, as_html


def csv_table(table: Any, **options: Any) -> str:
    """A DataFrame as CSV in which a spreadsheet takes no text for a formula."""

    def inert(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and re.match(r"\s*[=@]|[\t\r]|\s*[+-](?![\d.]*$)", cell)
        return f"'{cell}" if is_formula else cell

    table = table.apply(
        lambda column: column.astype(object).map(inert) if column.dtype.kind == "O" else column
    )
    # A cell is quoted for the characters of the line ending, so that must hold both at first.
    text = table.rename(index=inert, columns=inert).to_csv(lineterminator="\r\n", **options)
    return re.sub(r'("[^"]*")|\r\n', lambda found: found[1] or "\n", text)
