"""A square matrix of distances, with or without labels; blank, 0 and -1 mean no reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted, trim
from boxloc.reading.grids import Grid, Row
from boxloc.reading.notation import NOTATION_SAMPLE, choose_notation
from boxloc.reading.numerals import MISSING, Notation, is_number, rough_number, split_unit
from boxloc.reading.options import Options
from boxloc.reading.table import IdCodes, Table
from boxloc.reading.text import HEAD_ROWS, too_large
from boxloc.reading.units import SPELLINGS
from boxloc.reading.workbook import UNSAVED, unsaved_formula
from boxloc_core.arrays import Floats

NO_READING = (0.0, -1.0)
TITLE_ROWS = 10
LABELLED, TITLED, BARE = 40, 25, 15
"""Points for a square whose rows are called as its columns, has only titles, or has neither."""


@dataclass(frozen=True)
class Square:
    grid: Grid
    labels: list[str]
    """Empty strings if it has none."""
    line: int
    """The rows below this line are the matrix."""
    points: int
    corner: str = ""

    @property
    def labelled_rows(self) -> bool:
        return self.points == LABELLED


def find_square(grids: Sequence[Grid]) -> Square | None:
    return next(filter(None, (_labelled(grid) or _bare(grid) for grid in grids)), None)


def read_square(square: Square, unit: str | None, first_id: int, options: Options) -> Table:
    """`first_id` is what the first row of a matrix without labels is called."""
    where = square.grid.where
    if square.points == BARE:
        labels = [str(first_id + number) for number in range(len(square.labels))]
        square = replace(square, labels=labels)
        options.warn(
            f"{where} is a matrix without labels, so its nodes were called {labels[0]} to "
            f"{labels[-1]}. To name them otherwise, add a first row and column of ids."
        )
    options.note(where, f"a square matrix of distances among {listed(square.labels, 4)}")
    return _read(square.grid, square, unit, options)


def _labelled(grid: Grid) -> Square | None:
    for index, (line, cells) in enumerate(grid.head[:TITLE_ROWS]):
        below, titles = [row for _, row in grid.head[index + 1 :]], _without_blank_end(cells)
        if len(below) < 2 or len(set(titles)) < len(titles) or not all(map(_is_row, below)):
            continue
        names = [row[0] for row in below]
        # A symmetric matrix of bare numbers, too, repeats its first row in its first column.
        counts_up = titles[1:] == [str(number + 1) for number in range(len(titles) - 1)]
        if titles[0] in ("0", "-1") and not counts_up:
            continue
        # So may a list of whole numbers without a header.
        if titles[0] != "0" and is_number(titles[0]) and len(below[0]) == len(titles) == 3:
            continue
        for corner, labels in ((titles[0], titles[1:]), ("", titles)):
            if (
                _same_nodes(names, labels)
                and not _are_lengths(labels)
                and _is_matrix(below, labels)
            ):
                return Square(grid, labels, line, LABELLED, corner)
        if not any(map(_is_entry, titles)) and _is_square(below, len(titles)):
            return Square(grid, titles, line, TITLED)
    return None


def _bare(grid: Grid) -> Square | None:
    rows = [row for row in grid.head if not row[1][0].startswith("#")]
    size = len(rows[0][1]) if rows else 0
    if size < 2 or not _is_square([cells for _, cells in rows], size):
        return None
    return Square(grid, [""] * size, rows[0][0] - 1, BARE)


def _is_matrix(rows: list[list[str]], labels: list[str]) -> bool:
    """Not a list whose ids happen to recur, nor tags and anchors that are numbered alike."""
    cells = [cell for row in rows for cell in row[1:HEAD_ROWS]]
    places = {label: place + 1 for place, label in enumerate(labels)}
    diagonal = [row[places[row[0]]] for row in rows if places.get(row[0], len(row)) < len(row)]
    ranged = sum((rough_number(cell) or 0) > 0 for cell in diagonal)
    return sum(map(_is_entry, cells)) >= 0.6 * len(cells) and 2 * ranged <= len(diagonal)


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: max(place for place, cell in enumerate(cells) if cell) + 1]


def _is_entry(cell: str) -> bool:
    return cell.lower() in MISSING or is_number(cell)


def _is_row(cells: list[str]) -> bool:
    """Judged by a few cells, so that one bad entry is reported as such."""
    return len(cells) < 3 or any(map(_is_entry, cells[1:4]))


def _are_lengths(labels: list[str]) -> bool:
    return all(map(is_number, labels)) and not all(label.isdecimal() for label in labels)


def _same_nodes(names: list[str], labels: list[str]) -> bool:
    """Whether most rows are called as columns are; a stray one is then reported by its line."""
    shared = set(names) & set(labels)
    return len(shared) >= max(2, 0.6 * len(names), 0.6 * min(len(labels), HEAD_ROWS - TITLE_ROWS))


def _is_square(rows: list[list[str]], size: int) -> bool:
    """Whether these are the first rows of a square of numbers with no reading on its diagonal."""
    if len(rows) != size and not HEAD_ROWS - TITLE_ROWS <= len(rows) < size:
        return False
    if any(len(row) != size or not _is_entry(row[0]) for row in rows):
        return False
    diagonal = (row[place] for place, row in enumerate(rows))
    return all(
        cell.lower() in MISSING or not cell.strip("0.,e+") or cell == "-1" for cell in diagonal
    )


def _read(grid: Grid, shape: Square, unit: str | None, options: Options) -> Table:
    start, codes = int(shape.labelled_rows), IdCodes(grid.where)
    sample = [(n, cell) for n, cells in grid.head if n > shape.line for cell in cells[start:]]
    sample = [(line, cell) for line, cell in sample if cell][:NOTATION_SAMPLE]
    stated = _stated_unit(shape.corner, [cell for _, cell in sample])
    notation = choose_notation(grid, sample, stated or unit, options)
    line, total, blocks = shape.line, 0, []
    try:
        columns = np.array([codes[label] for label in shape.labels])
        if len(codes.ids) < len(columns):
            raise ValueError("two columns have the same id")
        for line, label, cells in _rows(grid, shape):
            if codes[label] >= len(columns):
                raise ValueError(f"row {quoted(label)} has no column of that id")
            if UNSAVED in cells:
                raise unsaved_formula(f"{grid.where}, line {line}")
            values = _entries(cells, len(columns), notation, stated)
            read = np.flatnonzero(~np.isnan(values) & ~np.isin(values, NO_READING))
            ends = np.full(len(read), codes[label]), columns[read]
            blocks.append((np.full(len(read), line), *ends, values[read]))
            if (total := total + len(read)) > limits.MAX_ROWS:
                raise too_large(grid.where, f"{limits.MAX_ROWS:,} readings")
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{grid.where}, line {line}: {error}; correct the matrix") from None
    lines, a, b, distance = map(np.concatenate, zip(*blocks, strict=True))
    units = {"distance": stated} if stated else {}
    return Table(
        grid.where, lines, list(codes.ids), {"a": a, "b": b}, {"distance": distance}, units
    )


def _stated_unit(corner: str, cells: list[str]) -> str | None:
    words = "".join(sign if sign.isalpha() else " " for sign in corner.lower()).split()
    suffixes = (unit for cell in cells if (unit := split_unit(cell)[1]))
    return SPELLINGS.get(words[-1] if words else "") or next(suffixes, None)


def _rows(grid: Grid, shape: Square) -> Iterator[tuple[int, str, list[str]]]:
    """Each row's line, label and entries."""
    filled: Iterator[Row] = (
        (line, cells)
        for line, cells in grid.rows()
        if line > shape.line and any(map(trim, cells)) and not cells[0].startswith("# ")
    )
    for count, (line, cells) in enumerate(filled):
        if shape.labelled_rows:
            yield line, cells[0], cells[1:]
        else:
            yield line, shape.labels[count] if count < len(shape.labels) else cells[0], cells


def _entries(cells: list[str], size: int, notation: Notation, unit: str | None) -> Floats:
    if any(map(trim, cells[size:])):
        raise ValueError(f"there are more entries than the {size} columns")
    cells = [cell or "0" for cell in cells[:size]]
    values = notation.plain_numbers(cells)
    if values is None:
        values = np.array([notation.number(cell, unit) for cell in cells])
    if (np.abs(values) > limits.MAX_METRES).any():
        raise ValueError("an entry is too large")
    return values
