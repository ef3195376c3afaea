"""Why a table cannot be read, and the flags that would read it."""

from collections.abc import Sequence

from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.grids import Grid
from boxloc.reading.layouts.interpretation import Interpretation, choice_of
from boxloc.reading.layouts.roles import Known, place_ids
from boxloc.reading.options import Options
from boxloc.reading.workbook import UNSAVED, unsaved_formula

MEANINGS = {"a": "a (the node that measured)", "b": "b (the other node)", "distance": "distance"}
SHOWN_COLUMNS = 20
SHOWN_RIVALS = 4


class NoTableError(InputError):
    """The columns' roles are not clear, so the file may be no table at all."""


def undecided(rivals: Sequence[Interpretation], options: Options) -> InputError:
    choices = [_choices(rival) for rival in rivals]
    if len({one.value for one in rivals if one.layout == "wide"}) > 1:
        for rival, chosen in zip(rivals, choices, strict=True):
            chosen[rival.value_role] = choice_of(rival.records[0][rival.value_role])
    shared = dict(set.intersection(*(set(one.items()) for one in choices)))
    one_layout = len({rival.layout for rival in rivals}) == 1
    ways = []
    for rival, chosen in list(zip(rivals, choices, strict=True))[:SHOWN_RIVALS]:
        own = {role: name for role, name in chosen.items() if role not in shared or rival.unnamed}
        what = ", ".join(f"{role} = {rival.records[0][role]}" for role in own)
        picks_family = rival.layout == "wide" and rival.value_role in own
        flags = [
            *([] if one_layout and not picks_family else [f"--layout {rival.layout}"]),
            *([options.columns_flag(own)] if own else []),
        ]
        ways.append(f"{what if one_layout else rival.summary} ({' '.join(flags)})")
    return NoTableError(
        f"{rivals[0].block.where}: the table can be read in several ways, and its contents do not "
        f"decide; choose one: {'; or '.join(ways)}"
    )


def no_reading(
    grids: Sequence[Grid],
    blocks: Sequence[Block],
    best: Interpretation | None,
    known: Known,
    options: Options,
    *,
    is_credible: bool,
) -> InputError:
    """The best guess is offered only if it `is_credible`, since a wrong one would be followed."""
    template = ",".join(f"{role}=NAME" for role in MEANINGS)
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
    elif not known.anchors and "b" in missing and "distance" not in missing and place_ids(block):
        remedy = (
            "if each row has the place that it was measured from, give this file as --anchors too"
        )
    elif best and not is_credible:
        unfit = "no column of numbers fits the anchors as ranges do, so " * bool(known.places)
        remedy = (
            f"{unfit}say which is which, by title or number, with --columns {template} (or "
            "rssi=NAME, and a=none if all rows are one tag's)"
        )
    elif best and best.column("a"):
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
    return NoTableError(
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


def several_sheets(found: Sequence[Interpretation], kind: str, options: Options) -> InputError:
    first, second = (one.block.grid for one in found[:2])
    if first.keys and (value := found[0].value):
        role = next(role for role in found[0].roles if found[0].column(role) is value)
        return InputError(
            f"{found[0].block.where}: both {first.sheet!r} and {second.sheet!r} could be the "
            f"{kind}; choose by a key, as in {options.columns_flag({role: value.title.text})}"
        )
    return InputError(
        f"{first.where} and sheet {second.sheet!r} could both be the {kind}; name the right sheet "
        f"{kind!r}"
    )


def _choices(candidate: Interpretation) -> dict[str, str]:
    roles = ["a", "b", candidate.value_role] if candidate.layout == "list" else ["a"]
    # With --columns, a rising first column is no longer taken for the time.
    roles += ["time"] * ("time" in candidate.roles and not candidate.block.titles)
    chosen = {role: choice_of(candidate.records[0][role]) for role in roles}
    return {role: name for role, name in chosen.items() if name}


def _shown(column: Column) -> str:
    text = column.title.text or next(iter(column.filled), "")
    return f"{column.place + 1} {quoted(text)}"
