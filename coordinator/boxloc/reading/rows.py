"""Which rows under a header are data, and what becomes of bad ones."""

from collections.abc import Iterator

from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted, trim
from boxloc.reading.blocks import Block
from boxloc.reading.grids import SPACES, Row
from boxloc.reading.numerals import is_number
from boxloc.reading.options import Options


class BadRowError(InputError):
    def __init__(self, problem: str) -> None:
        super().__init__(f"{problem}; correct the row, or leave such rows out with --skip-bad-rows")
        self.problem = problem


class BadRows:
    """Stops at the first bad row of a file or, if the user asked for that, counts them."""

    def __init__(self, where: str, options: Options) -> None:
        self._where, self._options = where, options
        self._first = ""
        self._count = 0

    def add(self, line: int, problem: str, count: int = 1) -> None:
        if not self._options.skip_bad_rows:
            raise BadRowError(f"{self._where}, line {line}: {problem}")
        self._first = self._first or f"line {line}, where {problem}"
        self._count += count

    def report(self) -> None:
        if self._count:
            rows = counted(self._count, "bad row")
            self._options.warn(f"{self._where}: left out {rows}, such as {self._first}.")


def data_rows(block: Block, bad_rows: BadRows, options: Options) -> Iterator[Row]:
    """The rows that have the header's width, without blank ones, comments and repeated headers."""
    if block.grid.keys:
        yield from block.grid.rows()
        return
    width, first_title = block.width, block.titles[0] if block.titles else None
    for row in block.grid.rows():
        line, cells = row
        if line <= block.line:
            continue
        ordinary = len(cells) == width and (start := cells[0].strip()) and start[0] not in "#\ufeff"
        if ordinary and start != first_title and cells[-1]:
            yield row
        elif (mended := _mend(line, cells, block, bad_rows, options)) is not None:
            yield line, mended


def _mend(
    line: int, cells: list[str], block: Block, bad_rows: BadRows, options: Options
) -> list[str] | None:
    """An unusual row at the header's width, or None if it is no data."""
    cells = [trim(cell) for cell in cells]
    filled = [cell for cell in cells if cell]
    width, where = block.width, block.grid.where
    if not filled or filled == [title for title in block.titles if title]:
        return None
    if cells[0].startswith("#"):
        if cells[0].startswith("# ") or len(cells) != width or not any(map(is_number, cells)):
            return None
        options.warn(f"{where}: rows that begin with # were read as data; a comment begins '# '.")
    if len(filled) == 1 < width and _is_remark(filled[0]):
        options.warn(f"{where}, line {line}: passed over the text {quoted(filled[0])}.")
        return None
    cut_short = len(cells) < width and block.grid.delimiter == SPACES
    if cut_short or (any(cells[width:]) and not block.grid.sheet):
        hint = " (is a decimal comma not in quotes?)" if block.grid.delimiter == "," else ""
        bad_rows.add(line, f"there are {len(cells)} cells for {width} columns{hint}")
        return None
    return cells[:width] + [""] * (width - len(cells))


def _is_remark(text: str) -> bool:
    """Whether a lone cell is a sentence or a rule, and not a row with another delimiter."""
    words = text.replace(",", " ").replace(";", " ").split()
    return (" " in text or not text.strip("-=_+|` ")) and not any(map(is_number, words[2:]))
