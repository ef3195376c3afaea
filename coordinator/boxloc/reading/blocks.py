"""Where in a file a table may stand: under which row, with which delimiter or on which sheet."""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from boxloc.network.ids import trim
from boxloc.reading.angles import DEGREE_SIGNS
from boxloc.reading.columns import Column
from boxloc.reading.grids import WIDEST_HEADER, Grid, Row
from boxloc.reading.headers import (
    OTHER_UNITS,
    Title,
    name_score,
    parse_path,
    parse_title,
    place_named,
)
from boxloc.reading.numerals import is_number
from boxloc.reading.options import Options
from boxloc.reading.units import SPELLINGS

MOST_HEADERS = 5
STRETCH_ROWS = 50
SAMPLED_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class Block:
    grid: Grid
    top: int
    """The line of its header or, if it has none, of its first row. 0 for records."""
    width: int
    titles: Sequence[str] = ()

    @property
    def where(self) -> str:
        return f"{self.grid.where}, line {self.top or self.grid.head[0][0]}"

    @cached_property
    def line(self) -> int:
        """The rows below this line are the data."""
        return self._units_row[0] if self._units_row else self.top - (not self.titles)

    @cached_property
    def columns(self) -> list[Column]:
        # Records of other kinds may fill the start of a log.
        first = self.sample if self.grid.keys else self._fitted(iter(self.grid.head))
        rows = [cells for _, cells in first]
        return [
            Column(place, self._title(place), [cells[place] for cells in rows])
            for place in range(self.width)
        ]

    @cached_property
    def regular_share(self) -> float:
        """Of its first rows, those that are as wide as it is and hold a number."""
        rows = [cells for line, cells in self.grid.head if line > self.line and _is_row(cells)]
        regular = (len(cells) == self.width and any(map(is_number, cells)) for cells in rows)
        return sum(regular) / len(rows) if rows else 1.0

    @cached_property
    def sample(self) -> list[Row]:
        """Stretches of rows from all over the file, in order. It costs a pass over the file."""
        rows, dice = self.grid.rows(), random.Random(0)
        room = max(SAMPLED_CELLS // (STRETCH_ROWS * self.width), 2)
        kept: list[list[Row]] = []
        for seen, stretch in enumerate(iter(lambda: list(islice(rows, STRETCH_ROWS)), [])):
            if seen < room:
                kept.append(stretch)
            elif (place := dice.randrange(seen + 1)) < room:
                kept[place] = stretch
        trimmed = ((line, list(map(trim, cells))) for part in sorted(kept) for line, cells in part)
        return list(self._fitted(trimmed))

    def chosen(self, role: str, options: Options) -> Column | None:
        """The column that the user named for the role."""
        name = options.columns.get(role)
        place = place_named(name, self.titles or [""] * self.width) if name else None
        return None if place is None else self.columns[place]

    def _fitted(self, rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            is_remark = sum(map(bool, cells)) == 1 and self.width > 2
            if line > self.line and _is_row(cells) and cells != self.titles and not is_remark:
                yield line, cells[: self.width] + [""] * (self.width - len(cells))

    def _title(self, place: int) -> Title:
        title = (parse_path if self.grid.keys else parse_title)(
            self.titles[place] if self.titles else ""
        )
        word = _bare(self._units_row[1][place]) if self._units_row else ""
        first = next((cells for line, cells in self.grid.head if line > self.line), [])
        if any(sign in cell for cell in first[place : place + 1] for sign in DEGREE_SIGNS):
            word = "deg"
        return title._replace(
            unit=title.unit or SPELLINGS.get(word),
            other_unit=title.other_unit or (word if word in OTHER_UNITS else None),
        )

    @cached_property
    def _units_row(self) -> Row | None:
        """Instruments put one under the header."""
        line, cells = next((row for row in self.grid.head if row[0] > self.top), (0, []))
        words = [word for word in map(_bare, cells) if word not in ("", "-")]
        units = sum(word in SPELLINGS or word in OTHER_UNITS for word in words)
        is_units = len(cells) == self.width > 1 and 2 * units >= len(words)
        return (
            (line, cells)
            if self.top and self.titles and is_units and not any(map(is_number, cells))
            else None
        )


def blocks_in(grid: Grid, is_header: Callable[[Sequence[str]], bool]) -> Iterator[Block]:
    """Under each row that reads like a header, and at the first row of the usual width."""
    if grid.keys:
        yield from [Block(grid, 0, len(grid.keys), list(grid.keys))] if grid.head else []
        return
    headers: dict[tuple[str, ...], int] = {}
    for line, cells in grid.head:
        if len(cells) <= WIDEST_HEADER and len(headers) < MOST_HEADERS and is_header(cells):
            headers.setdefault(tuple(cells), line)
    for titles, line in headers.items():
        yield Block(grid, line, len(titles), list(titles))
    rows = [row for row in grid.head if not row[1][0].startswith("#")]
    widths = Counter(len(cells) for _, cells in rows if len(cells) <= WIDEST_HEADER)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    for line, cells in rows:
        if len(cells) == width and (sum(map(bool, cells)) > 1 or width == 1):
            if not any(above < line and len(titles) == width for titles, above in headers.items()):
                if tuple(cells) not in headers:
                    yield Block(grid, line, width, cells)
                if any(map(is_number, cells)):
                    yield Block(grid, line, width)
            return


def own_sheets(grids: Sequence[Grid], kind: str) -> Sequence[Grid]:
    """The sheet that is called as the kind of table, if there is one."""
    return [grid for grid in grids if (grid.sheet or "").strip().lower() == kind] or grids


def _is_row(cells: list[str]) -> bool:
    return any(cells) and not cells[0].startswith("# ")


def _bare(cell: str) -> str:
    return cell.strip("()[]").lower().replace("°", "deg").removesuffix("/s")


def names_a_role(cells: Sequence[str], roles: Sequence[str], options: Options) -> bool:
    """Whether the row holds a usual title for one of the roles, or the one that the user gave."""
    names = (options.columns[role] for role in roles if role in options.columns)
    if any(not name.isdecimal() and place_named(name, cells) is not None for name in names):
        return True
    titles = [parse_title(cell) for cell in cells if any(map(str.isalpha, cell))]
    return any(name_score(role, title) for title in titles for role in roles)


def no_header_warning(block: Block, roles: Iterable[str]) -> str:
    return (
        f"{block.grid.where} has no header, so its columns were taken as {', '.join(roles)}. "
        "If they are not, add a header or number them with --columns."
    )
