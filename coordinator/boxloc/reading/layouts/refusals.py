"""Why a table cannot be read, and the flags that would read it."""

from collections.abc import Sequence

from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.grids import Grid
from boxloc.reading.layouts.interpretation import Interpretation, choice_of
from boxloc.reading.options import Options
from boxloc.reading.workbook import UNSAVED, unsaved_formula

MEANINGS = {"a": "a (the node that measured)", "b": "b (the other node)", "distance": "distance"}
SHOWN_COLUMNS = 20
SHOWN_RIVALS = 4


def undecided(rivals: Sequence[Interpretation], options: Options) -> InputError:
    choices = [_choices(rival) for rival in rivals]
    shared = dict(set.intersection(*(set(one.items()) for one in choices)))
    one_layout = len({rival.layout for rival in rivals}) == 1
    ways = []
    for rival, chosen in list(zip(rivals, choices, strict=True))[:SHOWN_RIVALS]:
        own = {role: name for role, name in chosen.items() if role not in shared or rival.unnamed}
        what = ", ".join(f"{role} = {rival.records[0][role]}" for role in own)
        flags = [
            *([] if one_layout else [f"--layout {rival.layout}"]),
            *([options.columns_flag(own)] if own else []),
        ]
        ways.append(f"{what if one_layout else rival.summary} ({' '.join(flags)})")
    return InputError(
        f"{rivals[0].block.where}: the table can be read in several ways, and its contents do not "
        f"decide; choose one: {'; or '.join(ways)}"
    )


def no_reading(
    grids: Sequence[Grid],
    blocks: Sequence[Block],
    guesses: Sequence[Interpretation],
    options: Options,
) -> InputError:
    best = max(guesses, key=lambda one: (bool(one.column("a")), one.points), default=None)
    block = best.block if best else likeliest(grids, blocks)
    if block is None:
        return empty(grids, "a, b and distance")
    missing = [
        role
        for role in MEANINGS
        if not block.chosen(role, options)
        and not any(
            one.score(role) or (role == "distance" and one.score("rssi")) for one in block.columns
        )
    ]
    problem = f"no column is clearly {listed([MEANINGS[role] for role in missing or ['a']])}"
    if best and best.layout != "list":
        remedy = f"add titles, or read it as {best.summary} with --layout {best.layout}"
    elif best and best.column("a"):
        template = ",".join(f"{role}=NAME" for role in MEANINGS)
        remedy = (
            f"say which is which with --columns {template} or by number, as in "
            f"{options.columns_flag(_choices(best))}"
        )
    elif best:
        remedy = (
            "add that column or, if all rows are one tag's, give "
            f"{options.columns_flag(_choices(best))}"
        )
    else:
        remedy = "ranges need two ids and a number on each row, or a column for each anchor"
    return refusal(block, problem, remedy)


def refusal(block: Block, problem: str, remedy: str) -> InputError:
    for line, cells in block.grid.head:
        if UNSAVED in cells:
            return unsaved_formula(f"{block.grid.where}, line {line}")
    names = [_shown(column) for column in block.columns]
    return InputError(
        f"{block.where}: {problem}. The columns are {listed(names, SHOWN_COLUMNS)}; {remedy}"
    )


def likeliest(grids: Sequence[Grid], blocks: Sequence[Block]) -> Block | None:
    """The table to speak of, where none could be read."""
    first_rows = [
        Block(grid, line, len(cells), cells) for grid in grids for line, cells in grid.head[:1]
    ]
    return max(
        blocks or first_rows,
        key=lambda block: (min(block.width, 3), block.regular_share, not block.titles),
        default=None,
    )


def empty(grids: Sequence[Grid], needed: str) -> InputError:
    where = grids[0].where if grids else "the workbook"
    return InputError(f"{where}, line 1: the file is empty; it needs the columns {needed}")


def several_sheets(blocks: Sequence[Block], kind: str) -> InputError:
    return InputError(
        f"{blocks[0].grid.where} and sheet {blocks[1].grid.sheet!r} could both be the {kind}; "
        f"name the right sheet {kind!r}"
    )


def _choices(candidate: Interpretation) -> dict[str, str]:
    roles = ("a", "b", candidate.value_role) if candidate.layout == "list" else ("a",)
    chosen = {role: choice_of(candidate.records[0][role]) for role in roles}
    return {role: name for role, name in chosen.items() if name}


def _shown(column: Column) -> str:
    text = column.title.text or next(iter(column.filled), "")
    return f"{column.place + 1} {quoted(text)}"
