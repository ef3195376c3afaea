"""Where in a file its table stands: which delimiter or sheet, and which row is the header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from boxloc.errors import InputError
from boxloc.network.ids import quoted
from boxloc.reading.grids import Grid, Row
from boxloc.reading.headers import (
    ID_ROLES,
    OTHER_UNITS,
    Header,
    Layout,
    UnclearHeaderError,
    match_header,
)
from boxloc.reading.numerals import is_number
from boxloc.reading.options import Options
from boxloc.reading.units import SPELLINGS

WIDEST_HEADER = 500


@dataclass(frozen=True)
class Found:
    grid: Grid
    header: Header
    line: int
    """The rows below this line are the data."""
    titles: Sequence[str] = ()

    @property
    def body(self) -> list[Row]:
        """The first rows of data."""
        return [row for row in self.grid.head if row[0] > self.line]

    def readable_rows(self) -> int:
        return sum(
            len(cells) == self.header.width and _holds_data(cells, self.header)
            for _, cells in self.body
        )


def find_header(grids: Sequence[Grid], layout: Layout, options: Options) -> Found | None:
    """The table under a header of that layout."""
    own_sheets = [grid for grid in grids if (grid.sheet or "").strip().lower() == layout.kind]
    found = [one for grid in own_sheets or grids if (one := _header_in(grid, layout, options))]
    if len(found) > 1 and found[0].grid.sheet:
        raise InputError(
            f"{found[0].grid.where} and sheet {found[1].grid.sheet!r} could both be the "
            f"{layout.kind}; name the right sheet {layout.kind!r}"
        )
    return max(found, key=Found.readable_rows, default=None)


def assume_header(grids: Sequence[Grid], layout: Layout, options: Options) -> Found:
    """The table of a file that is all data, or an error that says which columns it lacks."""
    for grid in grids:
        rows = [cells for _, cells in grid.head if not cells[0].startswith("#")]
        for roles in layout.unnamed:
            header = Header({role: place for place, role in enumerate(roles)}, {}, len(roles))
            if rows and len(rows[0]) == len(roles) and _holds_data(rows[0], header):
                options.warn(
                    f"{grid.where} has no header, so its columns were taken as {', '.join(roles)}. "
                    "If they are not, add a header or number them with --columns."
                )
                return Found(grid, header, 0)
    raise _no_table(grids, layout)


def _header_in(grid: Grid, layout: Layout, options: Options) -> Found | None:
    for line, cells, header in _headers(grid, layout, options):
        if not _holds_data(cells, header):
            return _below_units_row(Found(grid, header, line, cells))
        if header.named:  # numbered columns, and no header at all
            return Found(grid, header, line - 1)
    return None


def _below_units_row(found: Found) -> Found:
    """Instruments put a row of units under the header."""
    header, (line, cells) = found.header, next(iter(found.body), (0, []))
    if len(cells) != header.width:
        return found
    words = {role: cells[place].strip("()[]").lower() for role, place in header.places.items()}
    of_ids = {words.pop(role) for role in ID_ROLES if role in words}
    no_unit = {"", "-"}
    if not words or of_ids - no_unit or set(words.values()) - {*no_unit, *SPELLINGS, *OTHER_UNITS}:
        return found
    units = {role: SPELLINGS[word] for role, word in words.items() if word in SPELLINGS}
    return replace(found, header=replace(header, units={**units, **header.units}), line=line)


def _headers(
    grid: Grid, layout: Layout, options: Options
) -> Iterator[tuple[int, list[str], Header]]:
    for line, cells in grid.head:
        if len(cells) > WIDEST_HEADER:
            continue
        try:
            header = match_header(cells, layout, options.columns)
        except UnclearHeaderError as error:
            raise InputError(f"{grid.where}, line {line}: {error}") from None
        if header:
            yield line, cells, header


def _holds_data(cells: Sequence[str], header: Header) -> bool:
    numeric = [place for role, place in header.places.items() if role not in ID_ROLES]
    return bool(numeric) and is_number(cells[numeric[0]])


def _no_table(grids: Sequence[Grid], layout: Layout) -> InputError:
    needed = " or ".join(",".join(form) for form in layout.forms)
    rows = [(grid.where, *row) for grid in grids for row in grid.head[:5]]
    if not rows:
        where = grids[0].where if grids else "the workbook"
        return InputError(f"{where}, line 1: the file is empty; it needs the columns {needed}")
    where, line, cells = max(rows, key=lambda row: (min(len(row[2]), 3), -row[1]))
    example = ",".join(f"{role}=NAME" for role in layout.forms[0])
    return InputError(
        f"{where}, line {line}: {layout.kind} need the columns {needed}, but this line has "
        f"{quoted(', '.join(cells))}; rename them, or say which is which with --columns {example} "
        "(a column's number will do for its name)"
    )
