"""A file as rows of cells. Each way to cut it up, by delimiter, sheet or key, is one `Grid`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from boxloc.errors import InputError
from boxloc.network.ids import trim
from boxloc.reading.text import HEAD_ROWS

Row = tuple[int, list[str]]
"""A line number and the cells on it."""
Record = tuple[int, Mapping[str, str]]
"""A line number and some cells by title."""
Lines = Callable[[], Iterator[tuple[int, str]]]
"""Starts again from the top."""

DELIMITERS = ("\t", ";", ",", "|")
SPACES = " "
WIDEST_HEADER = 2_000


class BrokenQuoteError(InputError):
    """A quotation mark swallows the rows after it."""


@dataclass(frozen=True)
class Grid:
    where: str
    """The file, and the sheet if it has sheets."""
    rows: Callable[[], Iterator[Row]]
    """Starts again from the top."""
    delimiter: str | None = None
    sheet: str | None = None
    keys: tuple[str, ...] = ()
    """The titles, where each record names its own cells and the file has no header."""
    inherited: frozenset[str] = frozenset()
    """The keys of the JSON objects that its records stand within."""
    lines: Lines | None = None
    """The text itself, for when it turns out to be no table."""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything, trimmed."""
        trimmed = ((line, [trim(cell) for cell in cells]) for line, cells in self.rows())
        head: list[Row] = []
        # This may be the wrong delimiter. With the right one, reading the rows raises it again.
        with suppress(BrokenQuoteError):
            head.extend(islice((row for row in trimmed if any(row[1])), HEAD_ROWS))
        return head


def of_records(where: str, records: Callable[[], Iterable[Record]], titles: Iterable[str]) -> Grid:
    keys = tuple(titles)
    if len(keys) > WIDEST_HEADER:
        raise InputError(
            f"{where}, line 1: the records have over {WIDEST_HEADER:,} different keys; save a "
            "record for each reading, with its ids and its time as values"
        )

    def rows() -> Iterator[Row]:
        return ((line, [cells.get(key, "") for key in keys]) for line, cells in records())

    return Grid(where, rows, keys=keys)
