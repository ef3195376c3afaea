"""From the rows under a header to arrays, a batch at a time, so that memory stays small."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import clean_id, counted, quoted, trim, unguard
from boxloc.reading.angles import angle
from boxloc.reading.columns import Column
from boxloc.reading.grids import Row
from boxloc.reading.headers import DEGREES, ID_ROLES
from boxloc.reading.layouts.interpretation import Interpretation
from boxloc.reading.notation import NOTATION_SAMPLE, choose_notation
from boxloc.reading.numerals import MISSING, split_unit
from boxloc.reading.options import Options
from boxloc.reading.rows import BadRows, data_rows
from boxloc.reading.text import HEAD_ROWS, too_large
from boxloc.reading.times import Clock
from boxloc.reading.units import unit_named
from boxloc.reading.workbook import UNSAVED, unsaved_formula
from boxloc_core.arrays import Bools, Floats, Ints

OPTIONAL_ROLES = ("sigma", "variance", "unit", "heading")
BATCH_ROWS = 500
"""Few enough to stay in the cache, and to die before the garbage collector looks at them twice."""


class IdCodes(dict[str, int]):
    """Numbers the ids in the order they come, cleaning each spelling once."""

    def __init__(self, where: str) -> None:
        self._where = where
        self.ids: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        self[cell] = code = self.ids.setdefault(clean_id(unguard(trim(cell))), len(self.ids))
        if code >= limits.MAX_NODES:
            raise too_large(self._where, f"{limits.MAX_NODES:,} nodes")
        return code


@dataclass(frozen=True, eq=False)
class Table:
    where: str
    lines: Ints
    ids: list[str]
    codes: dict[str, Ints]
    """For each role that holds ids, the places in `ids`."""
    numbers: dict[str, Floats]
    units: dict[str, str]
    """For the roles whose unit the file states."""

    def without(self, bad: Bools, problem: str, options: Options) -> "Table":
        """Treat these rows as bad. `{node}` in `problem` stands for a row's first id."""
        if not bad.any():
            return self
        bad_rows, first = BadRows(self.where, options), int(bad.argmax())
        node = quoted(self.ids[next(iter(self.codes.values()))[first]])
        bad_rows.add(int(self.lines[first]), problem.format(node=node), int(bad.sum()))
        bad_rows.report()
        return self.only(~bad)

    def only(self, rows: Bools) -> "Table":
        return replace(
            self,
            lines=self.lines[rows],
            codes={role: codes[rows] for role, codes in self.codes.items()},
            numbers={role: numbers[rows] for role, numbers in self.numbers.items()},
        )


def read_table(
    chosen: Interpretation, options: Options, unit: str | None = None, *, gaps: bool = False
) -> Table:
    """Read all rows. `unit` is what the user said lengths are in. `gaps` lets any be missing."""
    block, where = chosen.block, chosen.block.grid.where
    options.roles_found.update(
        role
        for role in options.columns
        if block.chosen(role, options)
        and (role in chosen.roles or (chosen.flag and chosen.flag.role == role))
    )
    options.note(where, chosen.describe())
    for warning in chosen.warnings if not options.roles_found.issuperset(chosen.roles[:3]) else ():
        options.warn(warning)
    bad_rows = BadRows(where, options)
    rows = _flagged(data_rows(block, bad_rows, options), chosen, bad_rows, options)
    columns = [chosen.column(role) for role in chosen.roles]
    if len(chosen.records) == 1 and all(columns):  # The usual case needs no copy of each row.
        places = [column.place for column in columns if column]
    else:
        rows, places = chosen.unpack(rows), list(range(len(columns)))
    if block.grid.keys:
        rows = _with_values(rows, dict(zip(chosen.roles, places, strict=True)), where, options)
    batch = list(islice(rows, NOTATION_SAMPLE))
    converter = _Converter(
        chosen, dict(zip(chosen.roles, places, strict=True)), batch, unit, options, gaps=gaps
    )
    blocks, count = [np.empty((1 + len(places), 0))], 0
    while batch:
        blocks.append(converter.convert(batch, bad_rows))
        if (count := count + len(batch)) > limits.MAX_ROWS + HEAD_ROWS:
            raise too_large(where, f"{limits.MAX_ROWS:,} readings")
        batch = list(islice(rows, BATCH_ROWS))
    bad_rows.report()
    lines, *numbers = (np.concatenate(pieces) for pieces in zip(*blocks, strict=True))
    by_role = dict(zip(chosen.roles, numbers, strict=True))
    codes = {role: by_role.pop(role).astype(np.int64) for role in ID_ROLES if role in by_role}
    by_role.pop("unit", None)
    if converter.clock:
        by_role["time"] = converter.clock.seconds()[by_role["time"].astype(np.int64)]
    ids = list(converter.codes.ids)
    return Table(where, lines.astype(np.int64), ids, codes, by_role, converter.units)


def _flagged(
    rows: Iterator[Row], chosen: Interpretation, bad_rows: BadRows, options: Options
) -> Iterator[Row]:
    """Without failed readings and free points, whose other cells may hold anything."""
    if not (flag := chosen.flag):
        yield from rows
        return
    left_out = 0
    for line, cells in rows:
        try:
            passes = flag.passes(cells)
        except ValueError as error:
            bad_rows.add(line, str(error))
            continue
        left_out += not passes
        if passes:
            yield line, cells
    if left_out:
        what = "free point" if flag.role == "fixed" else "failed reading"
        options.note(chosen.block.grid.where, f"{counted(left_out, what)} left out")


def _with_values(
    rows: Iterator[Row], places: dict[str, int], where: str, options: Options
) -> Iterator[Row]:
    """Among records, one without any value is a message of another kind."""
    values = [at for role, at in places.items() if role not in (*ID_ROLES, *OPTIONAL_ROLES, "time")]
    left_out = 0
    for row in rows:
        if not values or any(row[1][at].lower() not in MISSING for at in values):
            yield row
        else:
            left_out += 1
    if left_out:
        options.note(where, f"{counted(left_out, 'record')} without a value left out")


class _Converter:
    """Turns batches of rows into numbers, in the notation and units that the first rows show."""

    def __init__(
        self,
        chosen: Interpretation,
        places: dict[str, int],
        sample: list[Row],
        unit: str | None,
        options: Options,
        *,
        gaps: bool,
    ) -> None:
        grid = chosen.block.grid
        self._places, self._where, self._gaps = places, grid.where, gaps
        self.codes = IdCodes(grid.where)
        numeric = {r: p for r, p in places.items() if r not in (*ID_ROLES, "unit", "time")}
        self.units = {**self._units_in(sample, numeric), **_titled_units(chosen)}
        cells = [(line, row[place]) for line, row in sample for place in numeric.values()]
        unit = next(iter(self.units.values()), unit)
        self._notation = choose_notation(grid, cells, unit, options)
        self.clock = None
        if "time" in places:
            title = column.title if (column := chosen.column("time")) else None
            self.clock = Clock(grid.where, options, title)
        self._angles = {"lat", "lon"} | {
            role
            for role in numeric
            if (column := chosen.column(role)) and column.title.other_unit in DEGREES
        }

    def convert(self, batch: list[Row], bad_rows: BadRows) -> Floats:
        """A row of line numbers and a row for each role."""
        block = np.empty((1 + len(self._places), len(batch)))
        block[0] = [line for line, _ in batch]
        problems: dict[int, str] = {}
        for column, (role, place) in zip(block[1:], self._places.items(), strict=True):
            cells = [row[place] for _, row in batch]
            if role == "time" and self.clock:
                column[:] = self.clock.add(cells, self._notation.decimal)
                continue
            if UNSAVED in cells:
                raise unsaved_formula(f"{self._where}, line {batch[cells.index(UNSAVED)][0]}")
            if (quick := self._all_at_once(role, cells)) is not None:
                column[:] = quick
                continue
            for index, cell in enumerate(cells):
                try:
                    column[index] = self._value(role, cell)
                except InputError:
                    raise
                except ValueError as error:
                    problems.setdefault(index, f"in column {role}, {error}")
        for index in sorted(problems):
            bad_rows.add(batch[index][0], problems[index])
        return np.delete(block, list(problems), axis=1)

    def _units_in(self, sample: list[Row], numeric: dict[str, int]) -> dict[str, str]:
        """Units that stand after the numbers, or in a column of their own."""
        units = {}
        for line, row in sample[:1]:
            if "unit" in self._places:
                shared = unit_named(row[self._places["unit"]], f"{self._where}, line {line}")
                units = dict.fromkeys([*numeric, "unit"], shared)
            units |= {
                r: unit for r, place in numeric.items() if (unit := split_unit(row[place])[1])
            }
        for role, place in numeric.items():  # A plain 0 may come before 11' 10".
            first = next(
                (row[place] for _, row in sample[:HEAD_ROWS] if row[place].strip() != "0"), ""
            )
            if role not in units and (unit := split_unit(first)[1]):
                units[role] = unit
        return units

    def _all_at_once(self, role: str, cells: list[str]) -> Floats | None:
        if role not in ID_ROLES:
            return self._notation.plain_numbers(cells)
        try:
            return np.fromiter(map(self.codes.__getitem__, cells), float, len(cells))
        except InputError:
            raise
        except ValueError:
            return None

    def _value(self, role: str, cell: str) -> float:
        if role in ID_ROLES:
            return self.codes[cell]
        if role == "unit":
            return self._notation.number(f"1 {cell}", self.units[role])
        if role in self._angles:
            value = angle(cell, role)
        else:
            value = self._notation.number(cell, self.units.get(role))
        if math.isnan(value) and not (self._gaps or role in OPTIONAL_ROLES):
            raise ValueError(f"{quoted(cell)} is not a number" if trim(cell) else "it is empty")
        if abs(value) > limits.MAX_METRES:
            raise ValueError(f"{quoted(cell)} is too large")
        return value


def _titled_units(chosen: Interpretation) -> dict[str, str]:
    units: dict[str, str] = {}
    for record in chosen.records:
        for role, source in record.items():
            unit = (
                source.title.unit if isinstance(source, Column) and role not in ID_ROLES else None
            )
            if unit and units.setdefault(role, unit) != unit:
                raise InputError(
                    f"{chosen.block.where}: the columns are in both {units[role]} and {unit}; "
                    "bring them to one unit"
                )
    return units
