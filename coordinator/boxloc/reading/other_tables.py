"""Odometry, bearings, time differences and bodies. Their columns must have titles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import counted, listed, quoted
from boxloc.network.model import Mount
from boxloc.network.slips import DEGREE, SLIPS, flag_of
from boxloc.reading.blocks import Block, blocks_in, names_a_role, own_sheets
from boxloc.reading.columns import Column
from boxloc.reading.grids import Grid
from boxloc.reading.headers import DEGREES, RADIANS, SPEED_UNITS, TIME_UNITS
from boxloc.reading.layouts.interpretation import Interpretation, Source
from boxloc.reading.layouts.refusals import empty, likeliest, refusal
from boxloc.reading.layouts.roles import only_named, time_source
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.survey import Log
from boxloc.reading.table import Table, read_table
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Bools, Floats
from boxloc_core.model.kinds import OTHER_KINDS
from boxloc_core.model.kinds.kind import Angle, Kind
from boxloc_core.model.kinds.odometry import Odometry
from boxloc_core.model.measurements import batch_of

OTHER_TABLES = ("odometry", "bearings", "tdoa")
ANGLES = ("azimuth", "elevation", "turn", "turn_rate", "heading")
ZERO_IF_ABSENT = ("left",)
LIGHT_SPEED = 299_792_458.0
_SHARED_ROLES = ("a", "b", "id", "time", "sigma", "x", "y", "z")


def with_table(log: Log, name: str, path: Path, options: Options) -> Log:
    """The log with the measurements in one of `OTHER_TABLES` too."""
    kinds = [kind for kind in OTHER_KINDS if kind.table == name]
    roles, is_odometry = kinds[0].roles, isinstance(kinds[0], Odometry)
    forms = [[one for one in kind.columns if one not in ZERO_IF_ABSENT] for kind in kinds]
    extras = [*(one for kind in kinds for one in kind.columns), "sigma", "time"]
    with open_grids(path, options, [form[0] for form in forms]) as grids:
        chosen = _interpret(grids, name, [*["time"] * is_odometry, *roles], forms, extras, options)
        table = read_table(chosen, options, gaps=True)
    table = _checked(_in_si(table, chosen, name, options), kinds, options)
    ends, numbers = np.column_stack([table.codes[role] for role in roles]), table.numbers
    sigma = numbers.get("sigma", np.full(len(ends), np.nan))
    for kind, rows, has in _by_kind(table, kinds):
        batch = batch_of(kind, ends, rows, np.where(sigma > 0, sigma, np.nan), numbers.get("time"))
        log = log.joined_by(table.ids, batch.only(has))
    if not len(ends):
        options.warn(f"{chosen.block.where}: no rows follow the header.")
    return log


def read_mounts(path: Path, unit: str | None, options: Options) -> dict[str, Mount]:
    with open_grids(path, options) as grids:
        chosen = _interpret(grids, "bodies", ["body", "id"], [["x", "y"]], ["z"], options)
        table = read_table(chosen, options, unit, gaps=True)
    table = table.without(np.isnan(table.numbers["x"] + table.numbers["y"]), _NO_PLACE, options)
    numbers, units = {"z": np.zeros(len(table.lines))} | table.numbers, table.units
    arms = [in_metres(numbers[axis], units.get(axis) or units.get("x", unit)) for axis in "xyz"]
    radios, bodies = ([table.ids[code] for code in table.codes[one]] for one in ("id", "body"))
    mounts: dict[str, Mount] = {}
    for line, radio, body, (x, y, z) in zip(
        table.lines, radios, bodies, np.nan_to_num(arms).T.tolist(), strict=True
    ):
        mount, where = Mount(body, (x, y, z)), f"{table.where}, line {line}"
        if mounts.setdefault(radio, mount) != mount:
            raise InputError(f"{where}: {quoted(radio)} has two places; remove one of its rows")
        if radio in bodies and mount != (radio, (0, 0, 0)):
            raise InputError(
                f"{where}: {quoted(radio)} is a body too, so it must be at 0, 0 on itself; give "
                "the body another name"
            )
    return mounts


_NO_PLACE = "x or y is empty"


def _interpret(
    grids: Sequence[Grid],
    name: str,
    needed: list[str],
    forms: list[list[str]],
    extras: list[str],
    options: Options,
) -> Interpretation:
    """It takes all of `needed`, and all of one of the `forms`."""
    # A column's number in --columns is one in the ranges or the anchors.
    titled = {
        role: title
        for role, title in options.columns.items()
        if role not in _SHARED_ROLES or not title.isdecimal()
    }
    grids, own = own_sheets(grids, name), replace(options, columns=titled)
    firsts = [form[0] for form in forms]
    blocks = [
        block
        for grid in grids
        for block in blocks_in(grid, lambda cells: names_a_role(cells, firsts, own))
    ]
    roles = list(dict.fromkeys([*(one for form in forms for one in form), *extras, *needed]))
    found = {block: _sources(block, roles, own) for block in blocks if block.titles}
    for block, sources in sorted(found.items(), key=lambda one: len(one[0].grid.inherited)):
        if any(sources.keys() >= {*needed, *form} for form in forms):
            return Interpretation("list", block, [sources])
    wanted = ", or ".join(listed([*needed, *form], 9) for form in forms)
    if (worst := max(found, key=lambda one: len(found[one]), default=None)) is None and (
        worst := likeliest(grids, blocks)
    ) is None:
        raise empty(grids, wanted)
    missing = min(
        ([one for one in (*needed, *form) if one not in found.get(worst, ())] for form in forms),
        key=len,
    )
    raise refusal(
        worst,
        f"no column is titled {listed(missing, 9)}",
        f"{name} takes the titles {wanted}. Add or rename them, or give "
        + options.columns_flag(dict.fromkeys(missing, "TITLE")),
    )


def _sources(block: Block, roles: list[str], options: Options) -> dict[str, Source]:
    """The surest titles are settled first, so that `id` does not pass for `a`."""
    taken = [one for role in roles if (one := block.chosen(role, options))]
    sources: dict[str, Source] = {}
    for role in sorted(roles, key=lambda role: -max(one.score(role) for one in block.columns)):
        if role != "time" and (column := only_named(block, role, taken, options)):
            sources[role] = column
            taken.append(column)
    sources |= time_source(block, taken, options) if "time" in roles else {}
    if not block.sample and (titled := [one for one in block.columns if one.score("time")]):
        sources["time"] = titled[0]  # There are no values to go by.
    return {role: sources[role] for role in roles if role in sources}


def _in_si(table: Table, chosen: Interpretation, name: str, options: Options) -> Table:
    numbers, factors = dict(table.numbers), dict[str, float]()
    for role in numbers.keys() - {"time", "sigma"}:
        if column := chosen.column(role):
            factors[role] = unit_factor(role, column, table, options)
    if column := chosen.column("sigma"):  # Without a unit of its own, it has the first value's.
        first = next(role for role in table.numbers if role in factors)
        is_bare = not (column.title.other_unit or "sigma" in table.units)
        factors["sigma"] = factors[first] if is_bare else unit_factor(first, column, table, options)
    numbers |= {role: numbers[role] * factor for role, factor in factors.items()}
    return replace(table, numbers=numbers)


def unit_factor(role: str, column: Column, table: Table, options: Options) -> float:
    """From the column's unit to metres, radians and seconds."""
    other, own = column.title.other_unit, "sigma" if column.score("sigma") else role
    length = table.units.get(own)
    if role in ANGLES and not length and other in (None, *DEGREES, *RADIANS):
        for slip in options.slips if other in DEGREES else ():
            if SLIPS[slip].factors.get(role) == DEGREE:
                raise InputError(
                    f"{table.where}: column {column} is read in degrees already; leave out "
                    + flag_of(slip)
                )
        if other in DEGREES:
            options.note(table.where, f"{own} in degrees")
        return DEGREE if other in DEGREES else 1.0
    if role == "difference" and other in TIME_UNITS:
        return LIGHT_SPEED * TIME_UNITS[other]
    if role == "speed" and other in SPEED_UNITS:
        return SPEED_UNITS[other]
    if role in ANGLES or other:
        kind = "radians or degrees" if role in ANGLES else "a unit of length"
        raise InputError(f"{table.where}: column {column} is in {length or other}; give {kind}")
    return in_metres(1.0, length)


def _checked(table: Table, kinds: list[Kind], options: Options) -> Table:
    codes = np.sort(np.column_stack(list(table.codes.values())), axis=1)
    table = table.without((np.diff(codes) == 0).any(axis=1), "one id stands twice", options)
    has_any = np.any([has for _, _, has in _by_kind(table, kinds)], axis=0)
    names = listed([one for one in kinds[0].columns if one in table.numbers] or kinds[1].columns)
    if isinstance(kinds[0], Angle) or kinds[0].ends > 2:  # As radios mark a failed reading.
        if failed := int((~has_any).sum()):
            options.note(table.where, f"{counted(failed, 'row')} without a value left out")
        table = table.only(has_any)
    else:
        table = table.without(~has_any, f"one of {names} is empty or not a number", options)
        table = table.without(np.isnan(table.numbers["time"]), "the time cannot be read", options)
    if "sigma" in table.numbers:
        table = table.without(table.numbers["sigma"] < 0, "sigma is negative", options)
    return table


def _by_kind(table: Table, kinds: list[Kind]) -> Iterator[tuple[Kind, Floats, Bools]]:
    """Each kind's values, and the rows that have it. A row's motion counts once."""
    count, numbers = len(table.lines), table.numbers
    is_taken = np.zeros(count, dtype=bool)
    for kind in kinds:
        absent = [np.full(count, 0.0 if one in ZERO_IF_ABSENT else np.nan) for one in kind.columns]
        rows = np.column_stack(list(map(numbers.get, kind.columns, absent)))
        yield kind, rows, (has := ~np.isnan(rows).any(axis=1) & ~is_taken)
        is_taken = is_taken | (has & isinstance(kind, Odometry))
