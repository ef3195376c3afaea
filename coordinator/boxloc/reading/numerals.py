"""Numbers as people and spreadsheets write them.

Only one form can mean two things: a single mark before exactly three digits, as in 1,234. The
other numbers of the file settle it; where they do not, it is an error or a warning.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boxloc.limits import MAX_METRES
from boxloc.network.ids import quoted, trim
from boxloc.reading.units import SPELLINGS
from boxloc_core.arrays import Floats

MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf"}
OTHER_MARK = {".": ",", ",": "."}

_SIGNS = str.maketrans("−\uff0d\uff0e\uff0c", "--.,")  # the minus sign, and full-width forms
_TWO_MEANINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_SUFFIX = re.compile(r"(?<=[\d.])\s*([a-zA-Z]+)$")
_FEET_AND_INCHES = re.compile(
    r"(?P<sign>-?)(?:(?P<feet>\d{1,9}(?:\.\d+)?)\s*(?:['′’]|ft\.?|feet|foot)[\s-]*)?"  # noqa: RUF001
    r"(?:(?P<inches>\d{1,9}(?:\.\d+)?)?(?:(?:^|[\s-]|(?<=\D))(?P<over>\d{1,2})/(?P<under>[1-9]\d?))?"
    r"\s*(?:[\"″”]|''|in\.?|inch|inches))?"
)


@dataclass(frozen=True)
class Notation:
    decimal: str = "."
    grouped: bool = False
    """Whether the other mark is known to stand between thousands."""

    def number(self, cell: str, unit: str | None = None) -> float:
        """NaN for a missing value; a ValueError for what is no number. It may end in `unit`."""
        if trim(cell).lower() in MISSING:
            return math.nan
        digits, suffix = split_unit(cell)
        if suffix not in (None, unit):
            raise ValueError(f"{quoted(cell)} is not in the unit of the rest of its column")
        if (unclear := _TWO_MEANINGS.fullmatch(digits)) and unclear[1] != self.decimal:
            if not self.grouped:
                raise ValueError(two_meanings(digits))
            return float(digits.replace(unclear[1], ""))
        if _PLAIN.fullmatch(digits):
            return float(digits.replace(",", "."))
        if grouped := _GROUPED.fullmatch(digits):
            return float(digits.replace(grouped[1], "").replace(",", "."))
        raise ValueError(f"{quoted(cell)} is not a number")

    def plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        """The quick way, for cells that are all ordinary numbers; otherwise None."""
        joined = "".join(cells)
        if OTHER_MARK[self.decimal] in joined or "_" in joined:
            return None
        if self.decimal == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            numbers = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        return numbers if (np.abs(numbers) <= MAX_METRES).all() else None


def split_unit(cell: str) -> tuple[str, str | None]:
    """From "3.2 m" to ("3.2", "m")."""
    text = trim(cell).translate(_SIGNS).removeprefix("'")
    if not text[-1:].isdigit() and (feet := _in_feet(text)):
        return feet, "ft"
    suffix = _SUFFIX.search(text) if text[-1:].isalpha() else None
    if suffix and (suffix[1].lower() in SPELLINGS or suffix[1].lower() == "dbm"):
        return text[: suffix.start()], SPELLINGS.get(suffix[1].lower())
    return text, None


def _in_feet(text: str) -> str | None:
    """From 11' 10 1/2" and the like. Plain `10 ft` and `10 in` are numbers with a unit."""
    parts = _FEET_AND_INCHES.fullmatch(text)
    given = [name for name in ("feet", "inches", "over") if parts[name]] if parts else []
    if not parts or not given or (given in (["feet"], ["inches"]) and text[-1].isalpha()):
        return None
    inches = float(parts["inches"] or 0) + int(parts["over"] or 0) / int(parts["under"] or 1)
    return f"{parts['sign']}{float(parts['feet'] or 0) + inches / 12:.17e}"


def rough_number(cell: str) -> float | None:
    """Its value, if it is a number, before the file's notation is known: 1,234 may be either."""
    try:
        number = float(cell)
    except ValueError:
        digits, _ = split_unit(cell)
        if _PLAIN.fullmatch(digits):
            number = float(digits.replace(",", "."))
        elif grouped := _GROUPED.fullmatch(digits):
            number = float(digits.replace(grouped[1], "").replace(",", "."))
        else:
            return None
    return number if abs(number) < 1e30 and "_" not in cell else None


def is_number(cell: str) -> bool:
    digits, _ = split_unit(cell)
    return bool(_PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits))


def evident_notation(cells: Sequence[str]) -> Notation | None:
    """The notation that some of these numbers prove, if any does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        digits, _ = split_unit(cell)
        if _TWO_MEANINGS.fullmatch(digits):
            continue
        if plain := _PLAIN.fullmatch(digits):
            if mark := plain[1] or plain[2]:
                votes[mark] += 1
        elif grouped := _GROUPED.fullmatch(digits):
            if grouped[1] in OTHER_MARK:
                return Notation(OTHER_MARK[grouped[1]], grouped=True)
            if grouped[2]:
                votes[grouped[2]] += 1
    return Notation(max(votes, key=votes.__getitem__)) if any(votes.values()) else None


def unclear_mark(cell: str) -> str | None:
    unclear = _TWO_MEANINGS.fullmatch(split_unit(cell)[0])
    return unclear[1] if unclear else None


def two_meanings(digits: str) -> str:
    whole, fraction = re.split("[.,]", split_unit(digits)[0])
    return (
        f"{quoted(digits)} may be {whole}.{fraction} or {whole}{fraction} (name the decimal mark "
        "with --decimal point or --decimal comma)"
    )
