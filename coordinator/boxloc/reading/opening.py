"""Opens a file as every `Grid` that it could be."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from boxloc.reading.grids import DELIMITERS, SPACES, BrokenQuoteError, Grid, Row
from boxloc.reading.json_tables import json_grids
from boxloc.reading.options import Options
from boxloc.reading.text import decode, open_bytes
from boxloc.reading.text_lines import pattern_grid
from boxloc.reading.workbook import is_workbook, open_sheets

# A quoted text is one word, and so are "range (ft)" and the "# a" that starts numpy's headers.
_WORD = re.compile(r'"([^"]*)"(?!\S)|((?:^# +)?\S+(?: [(\[]\w+[)\]])?)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")


@contextmanager
def open_grids(path: Path, options: Options, values: Collection[str] = ()) -> Iterator[list[Grid]]:
    """`values` are the roles that make a `--pattern` one for this file."""
    with open_bytes(path) as file:
        if is_workbook(file):
            with open_sheets(file, path) as sheets:
                yield [Grid(f"{path}, sheet {name!r}", rows, sheet=name) for name, rows in sheets]
            return
        text, where = decode(file, path, options), str(path)
        lines = partial(_lines, text)
        if options.pattern and options.pattern.roles.intersection(values):
            yield [pattern_grid(where, lines, options.pattern, options)]
            return
        yield json_grids(where, text, options) or [
            *(Grid(where, partial(_delimited, text, mark, where), mark) for mark in DELIMITERS),
            Grid(where, partial(_spaced, text, _words), SPACES, lines=lines),
            Grid(where, partial(_spaced, text, _WIDE_GAP.split), SPACES),
        ]


def _lines(text: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    text.seek(0)
    return enumerate(text, start=1)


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
    return ((line, split(content.strip())) for line, content in _lines(text))


def _words(content: str) -> list[str]:
    if not any(sign in content for sign in '"([#'):
        return content.split()
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(content)]
