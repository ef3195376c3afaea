"""Angles in degrees, with or without minutes, seconds and a hemisphere."""

import math
import re

import lat_lon_parser

from boxloc.network.ids import quoted
from boxloc.reading.numerals import MISSING, split_unit

DEGREE_SIGNS = "°º˚"
SIDES = {"lat": ("n", "s"), "lon": ("e", "w")}
SIDE_NAMES = {"lat": ("north", "south"), "lon": ("east", "west")}

_SIDE = "[NSEW]|(?i:north|south|east|west)|[nsew]"
_MARK = rf"(?:[\s:{DEGREE_SIGNS}*'′’´\"″”]|-(?=\d)|deg(?:rees?)?|min|sec|[dm]|(?<=\d)s(?!outh))"  # noqa: RUF001
_SHAPE = re.compile(rf"({_SIDE})?\s*([+-]?)((?:\d+(?:\.\d*)?(?![\d.]){_MARK}*?){{1,3}})({_SIDE})?")
"""The library takes any text with a number in it."""
_PACKED = re.compile(r"(\d{2,3})([0-5]\d\.\d+)\s*")
"""NMEA's ddmm.mmmm."""


def angle(cell: str, role: str) -> float:
    """Degrees, from such as 49.87, 49,87° N, N 49 52.2 or 49°52'12"N; else a ValueError."""
    text = split_unit(cell)[0].replace(",", ".")
    if text.lower() in MISSING:
        return math.nan
    found = _SHAPE.fullmatch(text)
    try:
        if not found:
            return float(text.replace("_", "?"))
        before, sign, digits, after = found.groups("")
        if after == "s" and digits.count("m"):  # As in 12d23m55s.
            after = ""
        if (side := (before or after)[:1].lower()) and (packed := _PACKED.fullmatch(digits)):
            digits = " ".join(packed.groups())
        if (before and after) or (sign == "-" and side in ("n", "e")):
            raise ValueError
        size = float(lat_lon_parser.parse(" ".join(re.findall(r"[\d.]+", digits))))
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not an angle") from None
    if side and side not in SIDES.get(role, ()):
        raise ValueError(f"{quoted(cell)} is no {role} (are two columns swapped?)")
    return -size if sign == "-" or side in ("s", "w") else size
