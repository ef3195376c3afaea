"""Files with a row for each node: anchors, heights, the truth and the list of nodes."""

from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import quoted
from boxloc.reading.grids import open_grids
from boxloc.reading.headers import Layout
from boxloc.reading.locating import assume_header, find_header
from boxloc.reading.options import Options
from boxloc.reading.survey import Places
from boxloc.reading.table import Table, read_table

_POSITIONS = (("id", "x", "y"), ("id", "lat", "lon"))
_UNNAMED = (("id", "x", "y"), ("id", "x", "y", "z"))
ANCHORS = Layout("anchors", _POSITIONS, ("z", "sigma", "unit"), _UNNAMED)
TRUTH = Layout("truth", _POSITIONS, ("z", "unit"), _UNNAMED, gaps=True)
HEIGHTS = Layout("heights", (("id", "z"),), ("unit",), (("id", "z"),))
NODES = Layout("nodes", (("id",),))

LARGEST_DEGREES = {"lat": 90.0, "lon": 360.0}


def read_places(path: Path, layout: Layout, unit: str | None, options: Options) -> Places:
    with open_grids(path, options) as grids:
        found = find_header(grids, layout, options) or assume_header(grids, layout, options)
        table = read_table(found, layout, options, unit)
    if not len(table.lines):
        options.warn(f"{table.where}, line {found.line}: no rows follow the header.")
    return places_of(table, options)


def places_of(table: Table, options: Options) -> Places:
    """Check the rows, and keep each id once."""
    for role, largest in LARGEST_DEGREES.items():
        if role in table.numbers:
            problem = f"{role} is beyond {largest:g} degrees (are these x and y, or swapped?)"
            table = table.without(np.abs(table.numbers[role]) > largest, problem, options)
    if "sigma" in table.numbers:
        table = table.without(table.numbers["sigma"] < 0, "sigma is negative", options)
    rows = _first_rows(table)
    columns = {
        role: numbers[rows]
        for role, numbers in table.numbers.items()
        if role not in ("z", "sigma") or not len(rows) or not np.isnan(numbers).all()
    }
    ids = [table.ids[code] for code in table.codes["id"][rows]]
    # A z or sigma without a unit of its own has that of x.
    units = dict.fromkeys(columns, table.units["x"]) if "x" in table.units else {}
    return Places(table.where, ids, columns, units | table.units, table.lines[rows].tolist())


def _first_rows(table: Table) -> list[int]:
    """The row where each id first stands. It may stand again only with the same numbers."""
    _, first, which = np.unique(table.codes["id"], return_index=True, return_inverse=True)
    for numbers in table.numbers.values():
        same = np.isclose(numbers, numbers[first[which]], rtol=0, atol=0, equal_nan=True)
        if not same.all():
            row = int(same.argmin())
            node = quoted(table.ids[table.codes["id"][row]])
            raise InputError(
                f"{table.where}, line {table.lines[row]}: {node} stands twice, with different "
                f"values here and on line {table.lines[first[which[row]]]}; remove or rename one"
            )
    return sorted(first.tolist())
