"""Tables with a row for each node: anchors, heights, delays, the truth and the list of nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from boxloc.errors import InputError
from boxloc.network.ids import listed
from boxloc.reading.angles import SIDE_NAMES, SIDES
from boxloc.reading.blocks import Block, blocks_in, names_a_role, no_header_warning, own_sheets
from boxloc.reading.columns import Column
from boxloc.reading.grids import Grid
from boxloc.reading.layouts.interpretation import Derived, Interpretation, Source, columns_of
from boxloc.reading.layouts.refusals import empty, likeliest, refusal, several_sheets
from boxloc.reading.layouts.roles import (
    could_be_unnamed_ids,
    joined,
    only_named,
    place_ids,
    time_source,
)
from boxloc.reading.numerals import is_number
from boxloc.reading.options import Options
from boxloc.reading.row_flags import fixed_flag

MOST_ID_COLUMNS = 3
COUNTED = Derived("the rows in their order", lambda count, _: str(count + 1))


@dataclass(frozen=True)
class PointFile:
    kind: str
    forms: tuple[tuple[str, ...], ...]
    """The sets of roles that, with an id, make a file of this kind; best first."""
    extras: tuple[str, ...] = ()
    """Roles that a file may add, and whose cells may be empty."""
    unnamed: tuple[tuple[str, ...], ...] = ()
    """What the columns are in a file without a header, for each width where that is safe."""
    holds_ranges: bool = False
    """Whether it is the file of ranges too, with the anchor's place on each row."""

    @property
    def pattern_roles(self) -> tuple[str, ...]:
        return ("x", "lat") if self.holds_ranges else ()

    @property
    def is_anchors(self) -> bool:
        return self.kind == "anchors"


_POSITIONS = (("x", "y"), ("lat", "lon"))
_UNNAMED = (("id", "x", "y"), ("id", "x", "y", "z"))
ANCHORS = PointFile(
    "anchors", _POSITIONS, ("z", "sigma", "unit"), (*_UNNAMED, ("x", "y"), ("x", "y", "z"))
)
FACING_ANCHORS = replace(ANCHORS, extras=(*ANCHORS.extras, "heading"))
"""Where there are bearings. Elsewhere a column of that name may hold anything."""
TRUTH = PointFile("truth", _POSITIONS, ("z", "unit"), _UNNAMED)
HEIGHTS = PointFile("heights", (("z",),), ("unit",), (("id", "z"),))
DELAYS = PointFile("delays", (("delay",),), ("unit",), (("id", "delay"),))
NODES = PointFile("nodes", ((),))


def interpret_points(
    grids: Sequence[Grid], file: PointFile, options: Options
) -> list[Interpretation]:
    """One for each column that could hold the ids, likeliest first. The ranges will decide."""
    grids, options = own_sheets(grids, file.kind), _for_points(options)
    blocks = [
        one
        for grid in grids
        for one in blocks_in(grid, lambda cells: _is_header(cells, file, options))
    ]
    first_of_grid: dict[int, list[Interpretation]] = {}
    for block in blocks:
        if id(block.grid) not in first_of_grid and (
            titled := list(_by_titles(block, file, options))
        ):
            first_of_grid[id(block.grid)] = titled
    found = [one for one in first_of_grid.values() if not one[0].is_inherited]
    sheets = {one[0].block.grid.sheet: one[0] for one in found if one[0].column("id")}
    if len(sheets) > 1:
        raise several_sheets(list(sheets.values()), file.kind, options)
    found = found or [one for block in blocks if (one := list(_by_order(block, file)))]
    if not found:
        raise _no_points(grids, blocks, file, options)
    if file is NODES:  # Its rows need hold no number, and "id,name" would pass for one title.
        return max(found, key=lambda one: (bool(one[0].column("id")), _is_split(one[0].block)))
    return max(found, key=lambda one: (bool(one[0].column("id")), one[0].block.regular_share))


def _is_split(block: Block) -> bool:
    widths = {len(cells) for line, cells in block.grid.head if line > block.line}
    return block.width > 1 and (not widths or max(widths) > 1)


def _for_points(options: Options) -> Options:
    """A numbered sigma or time is that of the ranges, unless only points' columns are named."""
    if options.columns.keys() & {"x", "lat"} and not options.columns.keys() & {"distance", "rssi"}:
        return options
    own = {
        role: name
        for role, name in options.columns.items()
        if role not in ("sigma", "time") or not name.isdecimal()
    }
    return replace(options, columns=own)


def _is_header(cells: Sequence[str], file: PointFile, options: Options) -> bool:
    forms = (form or ("id",) for form in file.forms)
    return any(all(names_a_role(cells, [role], options) for role in form) for form in forms)


def _by_titles(block: Block, file: PointFile, options: Options) -> Iterator[Interpretation]:
    if file.holds_ranges and any(one.score("distance") for one in block.columns):
        file = replace(file, extras=tuple(one for one in file.extras if one != "sigma"))
    else:
        file = replace(file, holds_ranges=False)  # It is a workbook, or JSON of several tables.
    roles = {"id", *file.extras, *(role for form in file.forms for role in form)}
    chosen = [one for role in roles if (one := block.chosen(role, options))]
    for form in sorted(file.forms, key=lambda form: -len(options.columns.keys() & form)):
        if not all(
            block.chosen(role, options)
            or any(one.score(role) for one in block.columns if one not in chosen)
            for role in form
        ):
            continue
        columns = {
            role: one
            for role in (*form, *file.extras)
            if (one := only_named(block, role, chosen, options))
        }
        first = columns[form[0]] if form else None
        if first and block.titles and is_number(first.title.text):
            return
        flag = fixed_flag(block, options, has_z="z" in columns) if file.is_anchors else None
        taken = [*columns.values(), *(flag.columns if flag else [])]
        time = time_source(block, taken, options) if file in (TRUTH, HEIGHTS) else {}
        if time and file is HEIGHTS and (sigma := only_named(block, "sigma", taken, options)):
            columns["sigma"] = sigma
            taken.append(sigma)
        taken += [one for one in time.values() if isinstance(one, Column)]
        sources = {role: _with_hemisphere(role, one, block) for role, one in columns.items()}
        taken += [one for source in sources.values() for one in columns_of(source)]
        for ids in _id_sources(block, taken, file, options):
            yield Interpretation("list", block, [{"id": ids, **sources, **time}], flag=flag)
        return


def _with_hemisphere(role: str, column: Column, block: Block) -> Source:
    """N or S, and E or W, may have a column of their own."""
    for other in block.columns if role in SIDES else ():
        sides = {cell.lower() for cell in other.filled}
        if sides and sides <= {*SIDES[role], *SIDE_NAMES[role]} and not other.score("id"):
            return joined(column, other, "{} {}")
    return column


def _id_sources(
    block: Block, taken: list[Column], file: PointFile, options: Options
) -> list[Source]:
    if chosen := block.chosen("id", options):
        return [chosen]
    free = [column for column in block.columns if column not in taken]
    named = sorted(
        (one for one in free if block.titles and one.score("id")), key=lambda one: -one.score("id")
    )
    if file is NODES:
        return [*named[:1]]
    unnamed = [
        one for one in free if one not in named and could_be_unnamed_ids(one) and not one.is_numeric
    ]
    if not named and file.is_anchors:
        unnamed = [
            one
            for one in free
            if could_be_unnamed_ids(one) and len(set(one.cells)) == len(one.cells)
        ]
    found: list[Source] = [*named, *unnamed]
    if file.holds_ranges and (by_place := place_ids(block)):
        found = [
            one
            for one in (*named, *(one for one in free if one.score("b")))
            if _tells(one, by_place)
        ]
        return [*dict.fromkeys(found)][:MOST_ID_COLUMNS] or [by_place]
    return found[:MOST_ID_COLUMNS] or ([COUNTED] if file.is_anchors else [])


def _tells(ids: Column, place: Derived) -> bool:
    """Whether each id stays at one place."""
    rows = set(zip(ids.cells, *(one.cells for one in place.columns), strict=True))
    return len(rows) == len(set(ids.cells))


def _by_order(block: Block, file: PointFile) -> Iterator[Interpretation]:
    first = block.columns[0]
    # Whole numbers that repeat are no ids, unless whole rows repeat.
    rows = set(zip(*(column.cells for column in block.columns), strict=True))
    has_ids = not first.is_numeric or (first.could_be_ids and len(set(first.cells)) == len(rows))
    for roles in file.unnamed if not block.titles else ():
        columns = dict(zip(roles, block.columns, strict=False))
        starts_with_numbers = all(
            is_number(one.cells[0]) for role, one in columns.items() if role != "id" and one.cells
        )
        if (
            len(roles) == block.width
            and starts_with_numbers
            and (has_ids or "id" not in roles or not file.is_anchors or block.width == 4)
        ):
            warning = no_header_warning(block, roles)
            yield Interpretation("list", block, [{"id": COUNTED, **columns}], warnings=(warning,))
            return


def _no_points(
    grids: Sequence[Grid], blocks: Sequence[Block], file: PointFile, options: Options
) -> InputError:
    roles = ("id", *file.forms[0])
    if (block := likeliest(grids, blocks)) is None:
        return empty(grids, listed(roles))
    missing = [
        role
        for role in roles
        if not any(one.title.text and one.score(role) for one in block.columns)
    ]
    numeric = [one for one in block.columns[1:] if one.is_numeric][: len(roles) - 1]
    remedy = f"{file.kind} need the columns {listed(roles)}"
    if len(numeric) == len(roles) - 1:
        guess = {
            role: str(one.place + 1)
            for role, one in zip(roles, [block.columns[0], *numeric], strict=True)
        }
        remedy = (
            "rename them, or say which is which by name or number, as in "
            f"{options.columns_flag(guess)}"
        )
    return refusal(block, f"no column is clearly {listed(missing or roles)}", remedy)
