"""Tables of text as LaTeX that fits the page of an article, and needs only the package booktabs.

Scaling a wide table down would make it illegible, so the type has one size. Long labels are
wrapped, columns that do not fit go into a further panel, and rows into a continued table.
Lengths are in points.
"""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass

_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"–": "--", "−": "$-$", "∞": r"$\infty$", "≥": r"$\geq$", "≤": r"$\leq$", "×": r"$\times$"},
}
_SYMBOLS |= {"✓": r"$\surd$", "≈": r"$\approx$", "○": r"$\circ$", "▹": r"$\triangleright$"}
_SYMBOLS |= {"†": r"\dag{}", "∅": r"$\emptyset$", "‡": r"\ddag{}"}
_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "θ": "theta", "λ": "lambda"}
_GREEK |= {"μ": "mu", "ν": "nu", "ξ": "xi", "ρ": "rho", "σ": "sigma", "φ": "phi"}
_GREEK |= {"ε": "epsilon", "η": "eta", "κ": "kappa", "π": "pi", "τ": "tau", "χ": "chi"}
_GREEK |= {"ψ": "psi", "ω": "omega", "Δ": "Delta", "Λ": "Lambda", "Σ": "Sigma", "Φ": "Phi"}
_SYMBOLS |= {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
_SYMBOLS |= {subscript: f"$_{digit}$" for digit, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_SYMBOLS |= {superscript: f"$^{digit}$" for digit, superscript in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_SYMBOLS |= {"⁻": "$^-$", "′": "$'$"}

# The smallest text block of the class article, at any of its type sizes.
_PAGE_WIDTH, _PAGE_HEIGHT = 345, 540
_SIZE, _LEADING = 9, 11  # of the cells
_NOTE_SIZE, _NOTE_LEADING = 8, 10
_CAPTION_SIZE, _CAPTION_LEADING = 12, 15  # at most, since the document sets them
_GAP = 8  # between columns
_RULES = 22  # the height of a panel's three rules, and of the space above it
_WIDEST_CELL = 140

# Upper bounds on the widths of Computer Modern's characters, in ems. Any other is at most 0.86.
_EMS = dict.fromkeys(string.ascii_lowercase, 0.58) | dict.fromkeys(string.digits + "aego", 0.52)
_EMS |= dict.fromkeys(" \N{NO-BREAK SPACE}-fj", 0.35) | dict.fromkeys(".,:;[]il'", 0.29)
_EMS |= dict.fromkeys("()Irst", 0.41) | {"m": 0.86, "w": 0.75, "M": 0.95, "W": 1.06}
_EMS |= dict.fromkeys("∞—", 1.03) | dict.fromkeys("○?▹†∅‡", 0.52)

Cell = list[str]  # its lines


@dataclass(frozen=True)
class _Panel:
    """Some of a table's columns and rows, under their header."""

    header: list[Cell]
    rows: list[list[Cell]]

    @property
    def height(self) -> float:
        return _RULES + sum(map(_height, [self.header, *self.rows]))

    def as_latex(self) -> list[str]:
        lines = [rf"\begin{{tabular}}{{@{{}}l{'r' * (len(self.header) - 1)}@{{}}}}", r"\toprule"]
        lines += [_row(self.header, "b"), r"\midrule", *(_row(row, "t") for row in self.rows)]
        return [*lines, r"\bottomrule", r"\end{tabular}\par\medskip"]


def escape(text: str) -> str:
    return re.sub(r"\s+", " ", text).translate(str.maketrans(_SYMBOLS))


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], caption: str, notes: Sequence[str] = ()
) -> str:
    """One float, or several if need be. Each has the notes, since they name the data."""
    caption_lines = _lines_taken(f"Table 99: {caption} (continued)", _CAPTION_SIZE)
    note_lines = sum(_lines_taken(note, _NOTE_SIZE) for note in notes)
    room = _PAGE_HEIGHT - (caption_lines + 1) * _CAPTION_LEADING - note_lines * _NOTE_LEADING
    if room < _PAGE_HEIGHT / 2 and notes:  # so many notes are better off in the running text
        return table(header, rows, caption) + "\n".join([*map(_note, notes), ""])

    panels = [part for panel in _by_width(header, rows) for part in _by_height(panel, room)]
    lines = []
    for page in _fill([panel.height for panel in panels], room):
        lines += [r"\begin{table}", r"\centering"]
        if page.start == 0:
            lines.append(rf"\caption{{{escape(caption)}}}")
        else:
            lines.append(r"\addtocounter{table}{-1}")
            lines.append(rf"\caption[]{{{escape(caption)} (continued)}}")
        lines.append(rf"\smallskip{_font(_SIZE, _LEADING)}\setlength{{\tabcolsep}}{{{_GAP / 2}pt}}")
        lines += [line for panel in panels[page] for line in panel.as_latex()]
        lines += [*map(_note, notes), r"\end{table}"]
    return "\n".join([*lines, ""])


def _by_width(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[_Panel]:
    """Panels of similar width, each of which repeats the rows' labels."""
    columns = [list(column) for column in zip(header, *rows, strict=True)]
    cells = [[[text] for text in column] for column in columns]
    if sum(map(_span, cells)) - _GAP > _PAGE_WIDTH:
        cells = list(map(_narrowed, columns))
    labels, *others = cells
    room = _PAGE_WIDTH + _GAP - _span(labels)

    groups: list[list[list[Cell]]] = []  # the column "MVNB s.e." stays beside "MVNB", if it fits
    leader = ""
    for name, column in zip(header[1:], others, strict=True):
        is_companion = bool(groups) and name.startswith(f"{leader} ")
        if is_companion and sum(map(_span, [*groups[-1], column])) <= room:
            groups[-1].append(column)
        else:
            groups.append([column])
            leader = name
    spans = [sum(map(_span, group)) for group in groups]
    while room > 0 and len(_fill(spans, room - 1)) == len(_fill(spans, room)):
        room -= 1  # evens out the panels, so that the last is no stub

    panels = []
    for part in _fill(spans, room):
        chosen = [column for group in groups[part] for column in group]
        top, *body = map(list, zip(labels, *chosen, strict=True))
        panels.append(_Panel(top, body))
    return panels


def _by_height(panel: _Panel, room: float) -> list[_Panel]:
    parts = _fill(list(map(_height, panel.rows)), room - _RULES - _height(panel.header))
    return [_Panel(panel.header, panel.rows[part]) for part in parts]


def _fill(sizes: Sequence[float], room: float) -> list[slice]:
    """Runs of items, each as long as the room allows. There is always at least one run."""
    starts = [0]
    for item in range(1, len(sizes)):
        if sum(sizes[starts[-1] : item + 1]) > room:
            starts.append(item)
    return list(map(slice, starts, [*starts[1:], len(sizes)]))


def _narrowed(column: list[str]) -> list[Cell]:
    """A heading is wrapped to the width of the cells below it, or of its longest word."""
    heading, *texts = column
    widest = min(max(map(_width, [*texts, *heading.split()]), default=0), _WIDEST_CELL)
    return [_wrapped(text, widest) for text in column]


def _wrapped(text: str, width: float) -> Cell:
    """A word is broken only if it is too long for a line of its own."""
    room = width + 0.01  # so that rounding does not break the word that set the width
    words = [word[part] for word in text.split(" ") for part in _fill([*map(_width, word)], room)]
    lines = _fill([_width(f"{word} ") for word in words], room + _width(" "))
    return [" ".join(words[line]) for line in lines]


def _width(text: str, size: float = _SIZE) -> float:
    return size * sum(_EMS.get(character, 0.86) for character in text)


def _span(column: list[Cell]) -> float:
    return _GAP + max(_width(line) for cell in column for line in cell)


def _height(row: list[Cell]) -> float:
    return _LEADING * max(map(len, row))


def _lines_taken(paragraph: str, size: float) -> int:
    return 1 + int(_width(paragraph, size) / (0.9 * _PAGE_WIDTH))  # lines end between words


def _row(cells: list[Cell], anchor: str) -> str:
    def stacked(cell: Cell, side: str) -> str:
        text = r" \\ ".join(map(escape, cell))
        box = rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
        return box if len(cell) > 1 else text

    label, *rest = cells
    return " & ".join([stacked(label, "l"), *(stacked(cell, "r") for cell in rest)]) + r" \\"


def _note(text: str) -> str:
    return rf"{{\raggedright{_font(_NOTE_SIZE, _NOTE_LEADING)} {escape(text)}\par}}"


def _font(size: int, leading: int) -> str:
    return rf"\fontsize{{{size}}}{{{leading}}}\selectfont"
