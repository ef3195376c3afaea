"""A file as rows of cells. Each way to cut it up, by delimiter or by sheet, is one `Grid`."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.ids import trim
from boxloc.reading.options import Options
from boxloc.reading.text import HEAD_ROWS, decode, open_bytes
from boxloc.reading.workbook import is_workbook, open_sheets

Row = tuple[int, list[str]]
"""A line number and the cells on it."""

DELIMITERS = ("\t", ";", ",", "|")
SPACES = " "
# A quoted text is one word, and so are "range (ft)" and the "# a" that starts numpy's headers.
_WORD = re.compile(r'"([^"]*)"(?!\S)|((?:^# +)?\S+(?: [(\[]\w+[)\]])?)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")


@dataclass(frozen=True)
class Grid:
    where: str
    """The file, and the sheet if it has sheets."""
    rows: Callable[[], Iterator[Row]]
    """Starts again from the top."""
    delimiter: str | None = None
    sheet: str | None = None

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything, trimmed."""
        trimmed = ((line, [trim(cell) for cell in cells]) for line, cells in self.rows())
        head: list[Row] = []
        # This may be the wrong delimiter. With the right one, reading the rows raises it again.
        with suppress(BrokenQuoteError):
            head.extend(islice((row for row in trimmed if any(row[1])), HEAD_ROWS))
        return head


class BrokenQuoteError(InputError):
    """A quotation mark swallows the rows after it."""


@contextmanager
def open_grids(path: Path, options: Options) -> Iterator[list[Grid]]:
    with open_bytes(path) as file:
        if is_workbook(file):
            with open_sheets(file, path) as sheets:
                yield [Grid(f"{path}, sheet {name!r}", rows, sheet=name) for name, rows in sheets]
            return
        text, where = decode(file, path, options), str(path)
        yield [
            *(Grid(where, partial(_delimited, text, mark, where), mark) for mark in DELIMITERS),
            Grid(where, partial(_spaced, text, _words), SPACES),
            Grid(where, partial(_spaced, text, _WIDE_GAP.split), SPACES),
        ]


def _delimited(text: io.TextIOWrapper, delimiter: str, where: str) -> Iterator[Row]:
    text.seek(0)
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise BrokenQuoteError(
            f"{where}, line {line}: a cell runs on and on; close or remove its quotation mark"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is no note but holds further rows."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= 2 and re.search(r"\d", line) for line in later_lines)


def _spaced(text: io.TextIOWrapper, split: Callable[[str], list[str]]) -> Iterator[Row]:
    text.seek(0)
    for line, content in enumerate(text, start=1):
        yield line, split(content.strip())


def _words(content: str) -> list[str]:
    if not any(sign in content for sign in '"([#'):
        return content.split()
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(content)]
