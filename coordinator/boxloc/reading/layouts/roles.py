"""Columns for the roles that several layouts share, each with its points."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from boxloc.errors import InputError
from boxloc.network.ids import as_whole, listed, unguard
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.headers import KEYWORD
from boxloc.reading.layouts.interpretation import Derived, Source, constant
from boxloc.reading.options import Options
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.rssi import PathLoss

CHOSEN = 30
"""Points for a column that the user named."""
WRONG_KIND = -8
"""For cells that are not of the role's kind, such as decibels for ids."""
PAIRED = 3
"""For two titles that belong together, as tag and anchor do."""
COUNTER = -4
UNNAMED = -2
LONE_TAG = "tag"
NO_COLUMN, EACH_ROW = "none", "row"
"""What --columns takes for `a` where a log is one tag's, or each row is another sensor."""


@dataclass(frozen=True)
class Known:
    """What the other files say."""

    anchors: Mapping[str, Floats] = field(default_factory=dict)
    """Positions in metres, in the file's order."""
    aliases: Mapping[str, Floats] = field(default_factory=dict)
    """The same, by the ids in any other column of that file."""
    has_ids: bool = True
    """False if the anchors' file has none, so that those above are made up."""
    path_loss: PathLoss | None = None
    unit: str | None = None

    @cached_property
    def places(self) -> dict[str, Floats]:
        return {**self.aliases, **self.anchors} if self.has_ids else {}

    @cached_property
    def _by_number(self) -> dict[str, str]:
        return {as_whole(node): node for node in self.places}

    def spelt(self, cell: str) -> str:
        """The id as the anchors' file has it."""
        node = unguard(cell)
        return node if node in self.places else self._by_number.get(as_whole(node), node)

    def are_all_anchors(self, column: Column) -> bool:
        return column.could_be_ids and 2 < self.anchors_in(column) == len(set(column.filled))

    def anchors_in(self, column: Column) -> int:
        spelt = self.spelt if column.could_be_ids else unguard
        return len(self.places.keys() & map(spelt, column.filled))


def id_points(column: Column, role: str, known: Known) -> int:
    name = column.score(role)
    if not column.could_be_ids and not known.anchors_in(column):
        return name + WRONG_KIND
    return name + COUNTER * (name <= KEYWORD and column.is_rising and not known.anchors_in(column))


def tag_sources(
    block: Block, taken: Collection[Column], known: Known, options: Options
) -> Iterator[tuple[Source, int]]:
    """What may say whose readings a row holds."""
    wanted = options.columns.get("a")
    if chosen := block.chosen("a", options):
        yield chosen, CHOSEN
        return
    free = [column for column in block.columns if column not in taken]
    if wanted not in (NO_COLUMN, EACH_ROW):
        named = {column: id_points(column, "a", known) for column in free if column.score("a")}
        yield from named.items()
        has_title = max(named.values(), default=0) > KEYWORD
        for column in free:
            if (
                column not in named
                and could_be_unnamed_ids(column)
                and not (has_title and column.is_numeric)
            ):
                yield column, id_points(column, "a", known) + UNNAMED
    if wanted != EACH_ROW:
        yield constant(unused_id(LONE_TAG, known), NO_COLUMN), CHOSEN * (wanted == NO_COLUMN)


def could_be_unnamed_ids(column: Column) -> bool:
    has_role = any(map(column.score, ("distance", "rssi", "sigma", "variance", "unit", "time")))
    is_other = has_role or column.title.is_about_something_else or column.title.unit
    return bool(column.cells) and column.could_be_ids and not is_other and not column.is_dates


def place_ids(block: Block) -> Derived | None:
    """A station without an id goes by its coordinates, in the ranges and in the anchors."""
    best = {
        role: max(block.columns, key=lambda one: one.score(role)) for role in ("lat", "lon", *"xyz")
    }
    best = {role: column for role, column in best.items() if column.score(role)}
    if not (best.keys() >= {"x", "y"} or best.keys() >= {"lat", "lon"}):
        return None
    columns = tuple(best.values())
    return Derived(
        "the place on its row",
        lambda _, cells: " ".join(["at", *(cells[one.place].strip() for one in columns)]),
        columns=columns,
    )


def unused_id(wanted: str, known: Known) -> str:
    while wanted in known.places:
        wanted += "_"
    return wanted


def only_named(
    block: Block, role: str, taken: Collection[Column], options: Options
) -> Column | None:
    """The column whose title fits the role best, where the contents cannot tell."""
    free = [column for column in block.columns if column not in taken and column.score(role)]
    if (chosen := block.chosen(role, options)) or options.columns.get(role) == NO_COLUMN:
        return chosen
    best = [one for one in free if one.score(role) == max(other.score(role) for other in free)]
    if len(best) > 1:
        rivals = listed([f"{column.place + 1} ({column})" for column in best])
        raise InputError(
            f"{block.where}: columns {rivals} could each be {role}; choose one, as in "
            f"{options.columns_flag({role: _unique_name(best[0], block)})}"
        )
    return next(iter(best), None)


def time_source(block: Block, taken: Collection[Column], options: Options) -> dict[str, Source]:
    """Empty if the rows have no times."""
    if chosen := block.chosen("time", options):
        return {"time": chosen}
    free = [column for column in block.columns if column not in taken]
    if options.columns.get("time") == NO_COLUMN:
        return {}
    if joined := _in_two_columns(free):
        return {"time": joined}
    times = [
        column
        for column in free
        if (column.score("time") and (column.is_numeric or column.is_dates))
        or (column.is_dates and not column.is_constant and not column.score("id"))
    ]
    best = max(times, key=lambda one: (not one.is_constant, one.score("time")), default=None)
    return {"time": best} if best else {}


def _in_two_columns(columns: list[Column]) -> Derived | None:
    """A date and a time of day, or seconds and nanoseconds."""
    by_word = {
        one.title.other_unit or one.title.words[-1]: one for one in columns if one.title.words
    }
    day, time = by_word.get("date"), by_word.get("time")
    if (
        day
        and time
        and time.is_dates
        and all(len(cell) < 19 for cell in time.filled)
        and not time.is_numeric
    ):
        return joined(day, time, "{} {}")
    whole = by_word.get("sec") or by_word.get("secs")
    part = by_word.get("nanosec") or by_word.get("nsec") or by_word.get("nsecs")
    return joined(whole, part, "{}.{:0>9}") if whole and part else None


def joined(first: Column, second: Column, form: str) -> Derived:
    def join(_: int, cells: list[str]) -> str:
        return form.format(
            cells[first.place].strip().removesuffix(" 00:00:00"), cells[second.place].strip()
        )

    return Derived(f"{first} with {second}", join, columns=(first, second))


def _unique_name(column: Column, block: Block) -> str:
    """A number would pick that column in the other files too."""
    text, titles = column.title.text, [title.casefold() for title in block.titles]
    is_plain = text.replace("_", "").isalnum() and titles.count(text.casefold()) == 1
    return text if is_plain else str(column.place + 1)
