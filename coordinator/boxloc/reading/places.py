"""Files with a row for each node: anchors, heights, delays, the truth and the list of nodes."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted
from boxloc.reading.layouts.interpretation import Interpretation
from boxloc.reading.layouts.points import COUNTED, TRUTH, PointFile, interpret_points
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.other_tables import unit_factor
from boxloc.reading.survey import Places
from boxloc.reading.table import Table, read_table

LARGEST_DEGREES = {"lat": 90.0, "lon": 360.0}


class PlaceFile:
    """A file, read once for each column that could hold its ids. The ranges then decide."""

    def __init__(self, path: Path, file: PointFile, unit: str | None, options: Options) -> None:
        self._options = options
        self._messages: dict[Places, Options] = {}
        with open_grids(path, options, file.pattern_roles) as grids:
            for chosen in interpret_points(grids, file, options):
                own = replace(options, warnings=[], notes={})
                try:
                    self._messages[_read(chosen, file, unit, own)] = own
                except InputError:
                    if not self._messages:
                        raise
        self.alternatives = list(self._messages)

    def matching(self, ids: Collection[str]) -> Places:
        best = max(self.alternatives, key=lambda places: len(set(places.ids).intersection(ids)))
        for warning in self._messages[best].warnings:
            self._options.warn(warning)
        for note in self._messages[best].notes[best.where]:
            self._options.note(best.where, note)
        return best


def _read(chosen: Interpretation, file: PointFile, unit: str | None, options: Options) -> Places:
    if (column := chosen.column("delay")) and column.title.other_unit:
        raise InputError(
            f"{chosen.block.where}: the delays are in {column.title.other_unit}; give the metres "
            "that each radio adds to a range, which are 0.3 for each ns"
        )
    table = read_table(chosen, options, unit, gaps=file.is_anchors or file is TRUTH)
    if column := chosen.column("heading"):
        table.numbers["heading"] *= unit_factor("heading", column, table, options)
    if file.is_anchors:
        axes = [role for role in table.numbers if role not in ("z", "sigma", "heading")]
        unknown = np.isnan([table.numbers[axis] for axis in axes])
        if (free := np.asarray(unknown.all(axis=0))).any():
            options.note(
                table.where, f"{counted(int(free.sum()), 'point')} without coordinates left out"
            )
        problem = f"{' or '.join(axes)} is empty or not a number"
        table = table.only(~free).without(unknown[:, ~free].sum(axis=0) > 0, problem, options)
    if not len(table.lines):
        options.warn(
            f"{chosen.block.where}: no {'fixed points' if chosen.flag else 'rows'} follow the "
            "header."
        )
    return replace(places_of(table, options), has_ids=chosen.records[0]["id"] is not COUNTED)


def places_of(table: Table, options: Options) -> Places:
    """Check the rows, and keep each id once."""
    for role, largest in LARGEST_DEGREES.items():
        if role in table.numbers:
            problem = f"{role} is beyond {largest:g} degrees (are these x and y, or swapped?)"
            table = table.without(np.abs(table.numbers[role]) > largest, problem, options)
    if "sigma" in table.numbers:
        table = table.without(table.numbers["sigma"] < 0, "sigma is negative", options)
    rows = list(range(len(table.lines))) if "time" in table.numbers else _first_rows(table)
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
