"""One way to read a table: where on each row the parts of its records stand."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from boxloc.network.ids import listed
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.grids import Row
from boxloc.reading.headers import ID_ROLES
from boxloc.reading.numerals import MISSING
from boxloc.reading.row_flags import RowFlag, is_yes_or_no


class Derived(NamedTuple):
    """A part that no single column holds."""

    description: str
    of_row: Callable[[int, list[str]], str]
    """Takes the row's count from 0, and its cells."""
    choice: str = ""
    """How --columns asks for it."""
    columns: tuple[Column, ...] = ()

    def __str__(self) -> str:
        return self.description


Source = Column | Derived


def constant(node: str, choice: str = "") -> Derived:
    return Derived(f"one node, {node!r}", lambda *_: node, choice)


@dataclass(frozen=True, eq=False)
class Interpretation:
    layout: str
    """As --layout calls it."""
    block: Block
    records: Sequence[Mapping[str, Source]]
    """For each record on a row, each role's source. All have the same roles."""
    points: float = 0.0
    """For the titles, and for the kinds of the first cells."""
    unnamed: frozenset[str] = frozenset()
    """The roles that no title vouches for, so that the contents must."""
    flag: RowFlag | None = None
    warnings: tuple[str, ...] = ()
    """What it assumes."""
    summary: str = ""
    column_ids: Sequence[str] = field(default=())
    """The nodes that have a column each, from left to right."""

    @property
    def roles(self) -> list[str]:
        return list(self.records[0])

    @property
    def value_role(self) -> str:
        return "rssi" if "rssi" in self.records[0] else "distance"

    @property
    def value(self) -> Column | None:
        """The first column of numbers that it is about."""
        roles = [role for role in self.roles if role not in (*ID_ROLES, "time")]
        return self.column(roles[0]) if roles else None

    @property
    def is_inherited(self) -> bool:
        """Whether it would repeat a JSON object's value for each entry of a list within that."""
        return bool(self.value and self.value.title.text in self.block.grid.inherited)

    def column(self, role: str) -> Column | None:
        source = self.records[0].get(role)
        return source if isinstance(source, Column) else None

    def unpack(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A row for each record, with a cell for each of `roles`."""
        roles = self.roles
        getters = [[_getter(record[role]) for role in roles] for record in self.records]
        value = roles.index(self.value_role) if self.layout != "list" else None
        for count, (line, cells) in enumerate(rows):
            for record in getters:
                if value is None or record[value](count, cells).strip().lower() not in MISSING:
                    yield line, [get(count, cells) for get in record]

    def describe(self) -> str:
        """Which column got which role, and which others could have had one."""
        shared = {
            role: source
            for role, source in self.records[0].items()
            if all(record[role] is source for record in self.records)
        }
        parts = [_assignment(role, source) for role, source in shared.items()]
        parts += (
            [_assignment(self.flag.role, one) for one in self.flag.columns] if self.flag else []
        )
        text = "; ".join(filter(None, [self.summary, ", ".join(parts)]))
        passed_over = list(self._passed_over())
        return text + (f"; not used: {listed(passed_over)}" if passed_over else "")

    def _passed_over(self) -> Iterator[str]:
        used = set(self.flag.columns if self.flag else ())
        for source in (source for record in self.records for source in record.values()):
            used.update(columns_of(source))
        is_ranges = "b" in self.records[0]
        roles = (
            ("a", "b", "distance", "rssi", "sigma", "time")
            if is_ranges
            else ("id", *"xyz", "lat", "lon")
        )
        for column in self.block.columns:
            role = max(roles, key=column.score)
            if column not in used and column.title.text:
                if column.score(role):
                    yield f"{column} (could be {role})"
                elif is_ranges and "status" in column.title.words:
                    yield f"{column} (could be status)"
                elif not is_ranges and is_yes_or_no(column):
                    yield f"{column} (could be fixed)"
                elif self.column_ids and column.could_be_lengths:
                    yield f"{column} (names no known node)"


def columns_of(source: Source) -> tuple[Column, ...]:
    return (source,) if isinstance(source, Column) else source.columns


def choice_of(source: Source) -> str:
    """The value for --columns that picks it."""
    return str(source.place + 1) if isinstance(source, Column) else source.choice


def _getter(source: Source) -> Callable[[int, list[str]], str]:
    if isinstance(source, Derived):
        return source.of_row
    place = source.place
    return lambda _, cells: cells[place]


def _assignment(role: str, source: Source) -> str:
    if not isinstance(source, Column):
        return f"{role} = {source}"
    unit = f" in {source.title.unit}" if source.title.unit and role not in ID_ROLES else ""
    return (role if source.title.text == role else f"{role} = {source}") + unit
