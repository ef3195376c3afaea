"""Columns that say whether a row counts: a reading's status, and whether a point is fixed."""

import re
from collections.abc import Callable
from typing import NamedTuple

from boxloc.network.ids import listed, quoted, trim
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.headers import Title
from boxloc.reading.options import Options
from boxloc_node.radios.patterned import FAILURE

_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "✓", "ja", "wahr"}
_NO = {"false", "f", "no", "n", "0", "0.0", "", "-", "nein", "falsch"}
_FIXED = {
    "fixed",
    "fix",
    "known",
    "control",
    "cp",
    "held",
    "hold",
    "anchor",
    "base",
    "reference",
    "ref",
    "beacon",
}
_FREE = {
    "free",
    "unknown",
    "new",
    "float",
    "floating",
    "approx",
    "approximate",
    "adjust",
    "adjusted",
    "estimated",
    "tag",
    "sensor",
    "node",
    "mobile",
    "rover",
}
_LEVEL = "x|y|e|n|east|north|easting|northing|lat|lon|xy|en|ne|xyz|2d|3d|pos|position|horizontal|hz"
_UPRIGHT = "z|h|u|v|up|height|alt|altitude|elev|elevation|vertical"
_FLAG_TITLE = re.compile(
    f"(?:is)?(?:{_LEVEL}|(?P<up>{_UPRIGHT}))??(?:is)?"
    "(?:fixed|fix|known|control|held|hold|locked|lock|anchor|surveyed|constrained"
    "|(?P<free>free|unknown|adjust|adj|float|solve))"
    f"(?:in)?(?:point|flag|{_LEVEL}|(?P<up_after>{_UPRIGHT}))?"
)
_AXES = re.compile("[xyzenhu]{1,3}")
"""As in fix="xy", which names those that are held."""
_STATUS_TITLE = re.compile("(?:range|ranging|rtt)?(?:status|result)(?:code)?")
_VALID_TITLE = re.compile("(?:is)?(?:valid|ok|success)")
_WIFI_WORDS = {"ap", "bssid", "rtt", "attempts", "attempted"}


class RowFlag(NamedTuple):
    role: str
    columns: tuple[Column, ...]
    keeps: Callable[..., bool]
    """Takes a cell of each column, in small letters. A ValueError if one says neither."""

    def passes(self, cells: list[str]) -> bool:
        return self.keeps(*(trim(cells[one.place]).lower() for one in self.columns))


def status_flag(block: Block, value: Column, options: Options) -> RowFlag | None:
    """Codes differ, so 0 means success only for Wi-Fi RTT, or where the rest read nothing."""
    chosen = block.chosen("status", options)
    for column in [chosen] if chosen else block.columns:
        name, cells = column.title.name, [cell.lower() for cell in column.cells]
        if _VALID_TITLE.fullmatch(name) and set(cells) <= _YES | _NO and _YES & set(cells):
            return RowFlag("status", (column,), lambda cell: cell not in _NO - {""})
        if not (chosen or _STATUS_TITLE.fullmatch(name)):
            continue
        if not column.is_numeric:
            return RowFlag("status", (column,), lambda cell: not FAILURE.search(cell))
        is_wifi = any(_WIFI_WORDS.intersection(other.title.words) for other in block.columns)
        others = [read for code, read in zip(cells, value.cells, strict=True) if code != "0"]
        read_nothing = others and not Column(0, value.title, others).could_be_lengths
        if chosen or ("0" in cells and (is_wifi or read_nothing)):
            return RowFlag("status", (column,), lambda cell: cell in ("0", "0.0", ""))
    return None


def is_status(title: Title) -> bool:
    return bool(_STATUS_TITLE.fullmatch(title.name) or _VALID_TITLE.fullmatch(title.name))


def fixed_flag(block: Block, options: Options, *, has_z: bool) -> RowFlag | None:
    """With a flag for each axis, a point is an anchor only if all of them hold it."""
    if chosen := block.chosen("fixed", options):
        return RowFlag("fixed", (chosen,), _test_of(chosen, has_z=has_z) or _is_fixed)
    tests = {one: test for one in block.columns if (test := _test_of(one, has_z=has_z))}

    def keeps(*cells: str) -> bool:
        says = [test(cell) for test, cell in zip(tests.values(), cells, strict=True)]
        if any(says) and not all(says):
            options.warn(
                f"{block.grid.where}: a point that is fixed in only some of "
                f"{listed([str(one) for one in tests])} is solved like any sensor. To go by one "
                f"column, give {options.columns_flag({'fixed': str(next(iter(tests)).place + 1)})}."
            )
        return all(says)

    return RowFlag("fixed", tuple(tests), keeps) if tests else None


def is_yes_or_no(column: Column) -> bool:
    cells = {cell.lower() for cell in column.cells}
    return bool(cells <= _YES | _NO and cells & _YES and cells & _NO and not column.score("id"))


def _test_of(column: Column, *, has_z: bool) -> Callable[[str], bool] | None:
    """What tells from a cell whether the point is fixed, if the column is about that."""
    name, cells = column.title.name, {cell.lower() for cell in column.cells}
    title, is_flags = _FLAG_TITLE.fullmatch(name), cells <= _YES | _NO | _FIXED | _FREE
    # An `anchor` column of 0 and 1 may be two ids, and an `anchor_z` one their heights.
    if (column.score("id") and len(cells) == len(column.cells)) or re.match("anchor[xyz]", name):
        return None
    if not title:
        return _is_fixed if is_flags and cells & _FIXED and cells & _FREE else None
    if title["free"] and not cells <= _YES | _NO:
        return _is_fixed if is_flags and cells & _FIXED and cells & _FREE else None
    test = (lambda cell: cell not in _YES) if title["free"] else _is_fixed
    if title["up"] or title["up_after"]:  # Heights that are all free were no part of the survey.
        return test if has_z and is_flags and any(map(test, cells)) else None
    if not is_flags and all(_AXES.fullmatch(cell) for cell in cells - _NO):
        held = max(len(cell) for cell in cells - _NO) if has_z else 2
        return lambda cell: cell not in _NO and len(cell) >= held
    is_clear = is_flags or "fixed" in column.title.words or name.endswith("fixed")
    return test if is_clear and (column.filled or title["free"]) else None


def _is_fixed(cell: str) -> bool:
    if cell not in _YES | _NO | _FIXED | _FREE:
        raise ValueError(f"{quoted(cell)} does not say whether the point is fixed (yes or no)")
    return cell in _YES or cell in _FIXED
