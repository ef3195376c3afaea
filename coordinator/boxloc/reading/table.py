"""From the rows under a header to arrays, a batch at a time, so that memory stays small."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import clean_id, quoted, trim, unguard
from boxloc.reading.grids import Row
from boxloc.reading.headers import ID_ROLES, Layout
from boxloc.reading.locating import Found
from boxloc.reading.notation import NOTATION_SAMPLE, choose_notation
from boxloc.reading.numerals import (
    angle,
    split_unit,
)
from boxloc.reading.options import Options
from boxloc.reading.rows import BadRows, data_rows
from boxloc.reading.text import too_large
from boxloc.reading.units import unit_named
from boxloc_core.arrays import Bools, Floats, Ints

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
        return replace(
            self,
            lines=self.lines[~bad],
            codes={role: codes[~bad] for role, codes in self.codes.items()},
            numbers={role: numbers[~bad] for role, numbers in self.numbers.items()},
        )


def read_table(found: Found, layout: Layout, options: Options, unit: str | None = None) -> Table:
    """Read all rows. `unit` is what the user said the lengths are in."""
    options.roles_found.update(found.header.named)
    where, bad_rows = found.grid.where, BadRows(found.grid.where, options)
    rows = data_rows(found, bad_rows, options)
    batch = list(islice(rows, NOTATION_SAMPLE))
    converter = _Converter(found, layout, batch, unit, options)
    blocks = [np.empty((1 + len(converter.roles), 0))]
    while batch:
        blocks.append(converter.convert(batch, bad_rows))
        batch = list(islice(rows, BATCH_ROWS))
    bad_rows.report()
    lines, *columns = (np.concatenate(pieces) for pieces in zip(*blocks, strict=True))
    by_role = dict(zip(converter.roles, columns, strict=True))
    codes = {role: by_role.pop(role).astype(np.int64) for role in ID_ROLES if role in by_role}
    by_role.pop("unit", None)
    ids = list(converter.codes.ids)
    return Table(where, lines.astype(np.int64), ids, codes, by_role, converter.units)


class _Converter:
    """Turns batches of rows into numbers, in the notation and units that the first rows show."""

    def __init__(
        self, found: Found, layout: Layout, sample: list[Row], unit: str | None, options: Options
    ) -> None:
        self._places, self._layout = found.header.places, layout
        self.roles = list(self._places)
        self.codes = IdCodes(found.grid.where)
        numeric = {r: p for r, p in self._places.items() if r not in (*ID_ROLES, "unit")}
        self.units = {**self._units_in(sample[:1], numeric, found), **found.header.units}
        cells = [(line, row[place]) for line, row in sample for place in numeric.values()]
        unit = next(iter(self.units.values()), unit)
        self._notation = choose_notation(found.grid, cells, unit, options)

    def convert(self, batch: list[Row], bad_rows: BadRows) -> Floats:
        """A row of line numbers and a row for each role."""
        block = np.empty((1 + len(self.roles), len(batch)))
        block[0] = [line for line, _ in batch]
        problems: dict[int, str] = {}
        for column, (role, place) in zip(block[1:], self._places.items(), strict=True):
            cells = [row[place] for _, row in batch]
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

    def _units_in(self, first: list[Row], numeric: dict[str, int], found: Found) -> dict[str, str]:
        """Units that stand after the numbers, or in a column of their own."""
        units = {}
        for line, row in first:
            if "unit" in self._places:
                shared = unit_named(row[self._places["unit"]], f"{found.grid.where}, line {line}")
                units = dict.fromkeys([*numeric, "unit"], shared)
            units |= {
                r: unit for r, place in numeric.items() if (unit := split_unit(row[place])[1])
            }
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
        is_angle = role in ("lat", "lon")
        value = angle(cell) if is_angle else self._notation.number(cell, self.units.get(role))
        if math.isnan(value) and not (self._layout.gaps or role in self._layout.extras):
            raise ValueError(f"{quoted(cell)} is not a number" if trim(cell) else "it is empty")
        if abs(value) > limits.MAX_METRES:
            raise ValueError(f"{quoted(cell)} is too large")
        return value
