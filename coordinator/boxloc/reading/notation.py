"""Whether a file's 1,234 or 1.234 is a little over one or over a thousand."""

from collections.abc import Sequence

from boxloc.errors import InputError
from boxloc.reading.grids import Grid
from boxloc.reading.numerals import Notation, evident_notation, two_meanings, unclear_mark
from boxloc.reading.options import Options

NOTATION_SAMPLE = 2_000
SMALL_UNITS = ("mm", "cm")


def choose_notation(
    grid: Grid, cells: Sequence[tuple[int, str]], unit: str | None, options: Options
) -> Notation:
    """The notation of these cells, each with its line."""
    if options.decimal:
        return Notation(options.decimal, grouped=True)
    if evident := evident_notation([cell for _, cell in cells]):
        return evident
    if grid.keys and not any("," in cell for _, cell in cells):  # Programs group no thousands.
        return Notation(".")
    usual = "," if grid.delimiter == ";" else "."
    for line, cell in cells:
        if mark := unclear_mark(cell):
            if unit in SMALL_UNITS and (mark == "," or usual == ","):
                raise InputError(f"{grid.where}, line {line}: {two_meanings(cell)}")
            hundreds = any(len(other) == 3 and other.isdecimal() for _, other in cells)
            if (mark == "," and usual != ",") or hundreds:  # 950 beside 1.234 hints at grouping
                options.warn(f"{grid.where}, line {line}: {two_meanings(cell)}; took the first.")
            return Notation(mark)
    return Notation(usual)
