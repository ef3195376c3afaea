"""Units of length."""

from typing import TypeVar

from boxloc.errors import InputError
from boxloc.network.ids import quoted
from boxloc_core.arrays import Floats
from boxloc_core.units import METRES

Length = TypeVar("Length", float, Floats)

PREFIXES = {"": "", "deci": "d", "centi": "c", "milli": "m", "kilo": "k"}
SPELLINGS = {
    **{unit: unit for unit in METRES},
    **{
        f"{prefix}{word}": f"{letter}m"
        for prefix, letter in PREFIXES.items()
        for word in ("metre", "metres", "meter", "meters")
    },
    **{"inch": "in", "inches": "in", "foot": "ft", "feet": "ft", "yard": "yd", "yards": "yd"},
}


def unit_named(name: object, where: str) -> str:
    unit = SPELLINGS.get(str(name).strip().lower())
    if unit is None:
        raise InputError(f"{where}: {quoted(str(name))} is no unit; use {', '.join(METRES)}")
    return unit


def in_metres(length: Length, unit: str | None) -> Length:
    numerator, denominator = METRES[unit or "m"]
    return length * numerator / denominator
