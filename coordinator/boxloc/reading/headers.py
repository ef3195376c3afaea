"""Which column is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from boxloc.network.ids import listed, quoted, trim
from boxloc.reading.units import SPELLINGS

_END = "(?:node|id|sensor|device|dev|tag|anchor|radio|point|station|end|n|p)"
_RANGE = "(?:distance|dist|range|ranging|rng)"
_NODE = "node|sensor|device|tag|radio|point|station|module|mote"

# For each role the usual names, as patterns, best first. A lower rank counts only if no column
# has a higher one, and two columns of one rank are an error.
NAMES = {
    "a": (
        "a",
        f"{_END}?(?:from|src|source|tx|sender|transmitter|initiator|start|von){_END}?|{_END}[a1i]",
        f"{_NODE}|i|u",
        "id|name",
    ),
    "b": (
        "b",
        f"{_END}?(?:to|dst|dest|destination|target|rx|receiver|responder|end|nach){_END}?"
        f"|{_END}[b2j]",
        "anchor|beacon|neighbou?r|peer|remote|other|j|v",
    ),
    "distance": (
        "distance",
        f"(?:measured|meas|mean|avg|average|median)?{_RANGE}(?:measured|mean|avg|average|median)?",
        "mean|median|avg|average|d|r|length|measurement|measured|abstand|entfernung|distanz|distancia",
    ),
    "rssi": ("rssi", "rss|signalstrength|rxpower|meanrssi|rssimean"),
    "sigma": ("sigma", f"{_RANGE}?(?:sigma|std|stdev|stddev|sd|standarddeviation){_RANGE}?"),
    "variance": ("variance|var",),
    "unit": ("units?",),
    "id": ("id", f"{_NODE}|anchor|beacon", "name|label|address|addr|mac|"),
    "x": ("x", "posx|xpos|positionx|xcoord|xcoordinate|east|easting"),
    "y": ("y", "posy|ypos|positiony|ycoord|ycoordinate|north|northing"),
    "z": (
        "z",
        "posz|zpos|positionz|zcoord|zcoordinate|height|h|alt|altitude|elev|elevation|up|höhe",
    ),
    "lat": ("lat|latitude",),
    "lon": ("lon|long|lng|longitude",),
}
ID_ROLES = ("a", "b", "id")
OTHER_UNITS = {"db", "dbm", "deg", "degree", "degrees", "wgs84"}


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file."""

    kind: str
    forms: tuple[tuple[str, ...], ...]
    """The sets of roles that make a file of this kind, best first."""
    extras: tuple[str, ...] = ()
    """Roles that a file may add, and whose cells may be empty."""
    unnamed: tuple[tuple[str, ...], ...] = ()
    """What the columns are in a file without a header, for each width where that is safe."""
    gaps: bool = False
    """Whether any number may be missing."""


@dataclass(frozen=True)
class Header:
    places: Mapping[str, int]
    """Each role's column, from 0."""
    units: Mapping[str, str]
    """For the roles whose header names a unit of length."""
    width: int
    named: frozenset[str] = frozenset()
    """The roles that the user's --columns settled."""


class UnclearHeaderError(ValueError):
    """Several columns claim one role."""


def match_header(cells: Sequence[str], layout: Layout, columns: Mapping[str, str]) -> Header | None:
    """The meaning of this row, if it is a header of that layout."""
    roles = {*(role for form in layout.forms for role in form), *layout.extras}
    named = {
        role: place
        for role, name in columns.items()
        if role in roles and (place := _place_named(name, cells)) is not None
    }
    titles = [_split_title(cell) for cell in cells]
    free = {
        place: name
        for place, (name, _) in enumerate(titles)
        if place not in named.values() and (name or place == 0)
    }
    claims = {role: [named[role]] if role in named else _claims(role, free) for role in roles}
    for form in sorted(layout.forms, key=lambda form: -len(named.keys() & form)):
        if all(claims[role] for role in form):
            chosen = [role for role in (*form, *layout.extras) if claims[role]]
            places = {role: _only(role, claims[role], cells) for role in chosen}
            units = {role: unit for role, place in places.items() if (unit := titles[place][1])}
            return Header(places, units, len(cells), frozenset(named.keys() & places))
    return None


def _place_named(name: str, cells: Sequence[str]) -> int | None:
    titles = [trim(cell).casefold() for cell in cells]
    if name.casefold() in titles:
        return titles.index(name.casefold())
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(cells):
        return int(name) - 1
    return None


def _split_title(cell: str) -> tuple[str, str | None]:
    """From "Range (ft)" or "rangeFt" to ("range", "ft")."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold())
    if words[-2:] == ["d", "bm"]:
        words[-2:] = ["dbm"]
    unit = None
    if len(words) > 1 and (words[-1] in SPELLINGS or words[-1] in OTHER_UNITS):
        unit = SPELLINGS.get(words.pop())
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return "".join(words), unit


def _claims(role: str, titles: Mapping[int, str]) -> list[int]:
    ending = "(?:id|name|addr|address|mac|no)?" if role in ID_ROLES else ""
    for pattern in NAMES[role]:
        fits = re.compile(f"(?:{pattern}){ending}").fullmatch
        if places := [place for place, title in titles.items() if fits(title)]:
            return [place for place in places if titles[place]] or places
    return []


def _only(role: str, places: list[int], cells: Sequence[str]) -> int:
    if len(places) > 1:
        rivals = listed([f"{place + 1} ({quoted(trim(cells[place]))})" for place in places])
        raise UnclearHeaderError(
            f"columns {rivals} could each be {role}; choose one, as in "
            f"--columns {role}={places[0] + 1}"
        )
    return places[0]
