"""Columns that say whether a row counts: a reading's status, and whether a point is fixed."""

import re
from collections.abc import Callable
from typing import NamedTuple

from boxloc.network.ids import quoted, trim
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.options import Options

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
_FIXED_TITLE = re.compile(
    "(?:is)?(?:fixed|fix|known|control|held|hold|locked|anchor|surveyed)(?:point|flag)?"
)
_FREE_TITLE = re.compile("(?:is)?(?:free|unknown|adjust|float|solve)(?:point|flag)?")
_STATUS_TITLE = re.compile("(?:range|ranging|rtt)?(?:status|result)(?:code)?")
_VALID_TITLE = re.compile("(?:is)?(?:valid|ok|success)")
_FAILURE = re.compile("fail|err|time.?out|timed.?out|invalid|not.?support|no.?resp", re.IGNORECASE)
_WIFI_WORDS = {"ap", "bssid", "rtt", "attempts", "attempted"}


class RowFlag(NamedTuple):
    role: str
    column: Column
    keeps: Callable[[str], bool]
    """Takes the cell in small letters. A ValueError if it says neither."""

    def passes(self, cells: list[str]) -> bool:
        return self.keeps(trim(cells[self.column.place]).lower())


def status_flag(block: Block, value: Column, options: Options) -> RowFlag | None:
    """Codes differ, so 0 means success only for Wi-Fi RTT, or where the rest read nothing."""
    chosen = block.chosen("status", options)
    for column in [chosen] if chosen else block.columns:
        name, cells = column.title.name, [cell.lower() for cell in column.cells]
        if _VALID_TITLE.fullmatch(name) and set(cells) <= _YES | _NO and _YES & set(cells):
            return RowFlag("status", column, lambda cell: cell not in _NO - {""})
        if not (chosen or _STATUS_TITLE.fullmatch(name)):
            continue
        if not column.is_numeric:
            return RowFlag("status", column, lambda cell: not _FAILURE.search(cell))
        is_wifi = any(_WIFI_WORDS.intersection(other.title.words) for other in block.columns)
        others = [read for code, read in zip(cells, value.cells, strict=True) if code != "0"]
        read_nothing = others and not Column(0, value.title, others).could_be_lengths
        if chosen or ("0" in cells and (is_wifi or read_nothing)):
            return RowFlag("status", column, lambda cell: cell in ("0", "0.0", ""))
    return None


def fixed_flag(block: Block, options: Options) -> RowFlag | None:
    chosen = block.chosen("fixed", options)
    for column in [chosen] if chosen else block.columns:
        name, cells = column.title.name, {cell.lower() for cell in column.cells}
        if _FREE_TITLE.fullmatch(name) and cells <= _YES | _NO:
            return RowFlag("fixed", column, lambda cell: cell not in _YES)
        is_flags = cells <= _YES | _NO | _FIXED | _FREE
        is_titled = _FIXED_TITLE.fullmatch(name) and (is_flags or name.endswith("fixed"))
        has_both_words = is_flags and cells & _FIXED and cells & _FREE
        # An `anchor` column of 0 and 1 may be two ids.
        are_ids = column.score("id") and len(cells) == len(column.cells)
        if chosen or (((is_titled and column.filled) or has_both_words) and not are_ids):
            return RowFlag("fixed", column, _is_fixed)
    return None


def _is_fixed(cell: str) -> bool:
    if cell not in _YES | _NO | _FIXED | _FREE:
        raise ValueError(f"{quoted(cell)} does not say whether the point is fixed (yes or no)")
    return cell in _YES or cell in _FIXED
