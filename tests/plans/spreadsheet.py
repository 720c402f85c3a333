"""The look-up that a plan's README describes, with nothing from the library."""

import csv
import math


def sheet(path):
    lines = csv.reader(path.read_text("utf-8").splitlines())
    header, *rows = ([cell.removeprefix("'") for cell in line] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def product_of_relativities(folder, policy, column="relativity"):
    product = 1
    for rows in map(sheet, folder.glob("relativities-*.csv")):
        headings = list(rows[0])[:-3]
        endings = (" from", " point", " side")
        plain = [name for name in headings if not name.endswith(endings)]
        listed = rows[:-1] if plain else rows
        listed = [row for row in listed if all(row[name] == str(policy[name]) for name in plain)]
        numbers = [name for name in headings if name.endswith(endings[:2])]
        product *= (
            _looked_up(listed, numbers, policy, column) if listed else float(rows[-1][column])
        )
    return product


def _looked_up(rows, headings, policy, column):
    if not headings:
        return float(rows[0][column])
    heading, *others = headings
    name = heading.removesuffix(" from").removesuffix(" point").removesuffix(" log")
    name, _, added = name.partition(" + ")
    x, c = policy[name], float(added or 0)

    def key(row):
        return float(row[heading]), row.get(f"{name} side", "at")

    def at(chosen):
        return _looked_up([row for row in rows if key(row) == chosen], others, policy, column)

    keys = list(dict.fromkeys(map(key, rows)))
    if heading.endswith(" from"):
        return at([own for own in keys if own[0] <= x][-1])
    if (x, "at") in keys:
        return at((x, "at"))
    first = min(max(sum(point < x for point, _ in keys) - 1, 0), len(keys) - 2)
    (a, _), (b, _) = low, high = keys[first : first + 2]
    if a == b:
        return at(low if x < a else high)
    t = (x - a) / (b - a)
    if heading.endswith(" log point"):
        t = math.log((x + c) / (a + c)) / math.log((b + c) / (a + c))
    return at(low) ** (1 - t) * at(high) ** t
