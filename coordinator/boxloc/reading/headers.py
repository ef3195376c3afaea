"""What a column's title says about its role. It is only a first guess; the contents decide."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from boxloc.network.ids import trim
from boxloc.reading.units import SPELLINGS

_END = "(?:node|id|sensor|device|dev|tag|anchor|radio|point|station|end|n|p)"
_RANGE = "(?:distance|dist|range|ranging|rng)"
_NODE = "node|sensor|device|tag|radio|point|station|module|mote|mobile|rover|phone"
_ANCHOR = "anchor|beacon|ap|accesspoint|bssid|base|basestation|landmark|gateway"
_FROM, _TO = (
    "from|src|sender|transmitter|initiator|von",
    "to|dst|dest|destination|receiver|responder|nach",
)
_SOURCE, _TARGET = "source|tx|start", "target|rx|end"
_YAW = "yaw|theta|heading|psi"
_MEAN = "mean|median|avg|average"
_SPREAD = "sigma|std|stdev|stddev|sd|standarddeviation"

EXACT, KEYWORD = 9, 2
NAMES: dict[str, dict[str, int]] = {
    "a": {
        "a": EXACT,
        f"{_END}?(?:{_FROM}){_END}?|{_END}[a1i]": 7,
        f"{_END}?(?:{_SOURCE}){_END}?|{_NODE}|i|u": 4,
        "id|name": 2,
    },
    "b": {
        "b": EXACT,
        f"{_END}?(?:{_TO}){_END}?|{_END}[b2j]": 7,
        f"{_END}?(?:{_TARGET}){_END}?|{_ANCHOR}|neighbou?r|peer|remote|other|j|v": 4,
    },
    "distance": {
        "distance": EXACT,
        f"(?:measured|meas|{_MEAN})?{_RANGE}(?:measured|{_MEAN})?": 6,
        f"{_MEAN}|d|r|length|measurement|measured|abstand|entfernung|distanz|distancia": 4,
    },
    "rssi": {"rssi": EXACT, "rss|signalstrength|rxpower|meanrssi|rssimean": 6},
    "sigma": {"sigma": EXACT, f"{_RANGE}?(?:{_SPREAD}){_RANGE}?": 6},
    "variance": {"variance|var": EXACT},
    "unit": {"units?": EXACT},
    "time": {
        "time": EXACT,
        "timestamp|datetime|headerstamp|stamp|(?:time|t|elapsed)(?:min|mins|minutes)": 6,
        "t|ts|date|zeit|utc|when|epoch|millis|secs?|seconds|datenum|jd": 4,
    },
    "id": {"id": EXACT, f"{_NODE}|{_ANCHOR}|pt": 6, "name|label|address|addr|mac": 4, "": 2},
    "x": {"x": EXACT, "posx|xpos|positionx|xcoord|xcoordinate|east|easting": 6, "e": 4},
    "y": {"y": EXACT, "posy|ypos|positiony|ycoord|ycoordinate|north|northing": 6, "n": 4},
    "z": {
        "z": EXACT,
        "posz|zpos|positionz|zcoord|zcoordinate|height|h|alt|altitude|elev|elevation|up|höhe": 6,
    },
    "delay": {"delay": EXACT, "(?:antenna|radio|range)?(?:delay|bias|offset)": 6},
    "forward": {"forward": EXACT, "fwd|ahead|dx|deltax|ds|dforward|deltaforward": 6},
    "left": {"left": EXACT, "lateral|sideways|dy|deltay|dleft|deltaleft": 6},
    "turn": {"turn": EXACT, f"(?:d|delta)(?:{_YAW})|rotation|rot|dth": 6},
    "speed": {"speed": EXACT, "v|vx|vel|velocity|(?:forward|linear)(?:speed|vel|velocity|x)": 6},
    "turn_rate": {
        "turnrate": EXACT,
        f"w|wz|omega|(?:{_YAW})rate|angular(?:speed|vel|velocity|rate|z)": 6,
    },
    "azimuth": {"azimuth": EXACT, "az|azi|azim|bearing|aoa|aoaazimuth|azimuthangle": 6, "angle": 4},
    "elevation": {"elevation": EXACT, "el|ele|elev|aoaelevation|elevationangle": 6},
    "difference": {
        "difference": EXACT,
        f"tdoa|diff|(?:{_RANGE}|time)(?:diff|difference)|deltad|dd": 6,
    },
    "heading": {"heading": EXACT, f"{_YAW}|orientation": 6},
    "body": {"body": EXACT, "robot|vehicle|drone|platform|rig|parent": 6},
    "lat": {"lat|latitude": EXACT},
    "lon": {"lon|long|lng|longitude": EXACT},
}
"""For each role the usual names, as patterns, and how surely each means that role."""
KEYWORDS = {
    "a": _NODE,
    "b": _ANCHOR,
    "distance": f"{_RANGE}s?|dis|rtt|twr",
    "rssi": "rssi|rss",
    "time": "time|timestamp|stamp|date",
}
"""One word of a longer title, as in `dist_est`."""
PAIRS = (
    ("a", "b"),
    (f"{_END}?(?:{_FROM}){_END}?", f"{_END}?(?:{_TO}|{_TARGET}){_END}?"),
    (f"{_END}?source{_END}?", f"{_END}?(?:{_TO}|target){_END}?"),
    (f"{_END}?tx{_END}?", f"{_END}?rx{_END}?"),
    (f"{_END}?start{_END}?", f"{_END}?end{_END}?"),
    (f"{_END}?[a1iu]", f"{_END}?[b2jv]"),
    (_NODE, f"{_ANCHOR}|neighbou?r|peer|remote|other"),
)
"""Names for the two ends of a range that belong together."""
ID_ROLES = ("a", "b", "id", "body")
TIME_UNITS = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
UNIT_AFTER_TIME = re.compile(rf"(?<=\d) ?({'|'.join(TIME_UNITS)})$")
DEGREES, RADIANS = {"deg", "degree", "degrees"}, {"rad", "radian", "radians"}
SPEED_UNITS = {"kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
OTHER_UNITS = {"db", "dbm", "wgs84", *DEGREES, *RADIANS, *SPEED_UNITS, *TIME_UNITS}
_SPELT_OUT = {
    r"°|(?<![a-z])dps\b": " deg",
    r"(?<![a-z])km[/_]h\b": "kmh",
    r"(?<![a-z])(m|cm|mm|ft|rad|deg) ?(?:/|_|p|[_ ]per[_ ]) ?s(?:ec|econd)?\b": r"\1",
}
"""So that a rate's unit is one word, without its second."""

_ID_ENDING = "(?:id|name|addr|address|mac|macaddress|no|number)?"
_ABOUT_SOMETHING_ELSE = re.compile(
    "true|truth|gt|real|actual|ref|reference|laser|tape|survey|surveyed|expected|known|nominal|"
    f"error|err|residual|bias|offset|min|max|var|variance|{_SPREAD}|rate|count|num|seq|sequence|"
    "index|status|state|quality|attempts|successes|version|model|type|role|channel|power|battery|"
    "temp|temperature|los|nlos|x|y|z|note|notes|comment|flight|duration"
)
_OTHER_SENSORS = re.compile(
    r"(?:linear|angular)?(?:imu|acc\w*|gyro?\w*|mag\w*|baro\w*|vel\w*|twist|orientation|rot\w*|"
    r"quat\w*|rssi?|signal|odom\w*|lidar|sonar)"
)


class Title(NamedTuple):
    text: str
    words: tuple[str, ...]
    """In small letters, without the unit."""
    unit: str | None
    """Of length."""
    other_unit: str | None

    @property
    def name(self) -> str:
        return "".join(self.words)

    @property
    def is_about_something_else(self) -> bool:
        """Such as `true_range`, `max_range` or `anchor_x`."""
        return any(map(_ABOUT_SOMETHING_ELSE.fullmatch, self.words))


@lru_cache(maxsize=4096)
def parse_title(cell: str) -> Title:
    """From "Range (ft)", "rangeFt" or rostopic's "field.range_ft" to the word range, in feet."""
    text = trim(cell).removeprefix("field.")
    spelt = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    for pattern, word in _SPELT_OUT.items():
        spelt = re.sub(pattern, word, spelt)
    words = re.findall(r"[^\W_]+", spelt)
    if words[-2:] == ["d", "bm"]:
        words[-2:] = ["dbm"]
    last = None
    if len(words) > 1 and (words[-1] in SPELLINGS or words[-1] in OTHER_UNITS):
        last = words.pop()
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return Title(
        text, tuple(words), SPELLINGS.get(last or ""), last if last in OTHER_UNITS else None
    )


@lru_cache(maxsize=4096)
def parse_path(path: str) -> Title:
    """A JSON key means what the longest known end of its dotted path does. So `data.tag.id` is a
    tag's id and `ranges.distance` a distance, but `imu.variance` is no range's."""
    keys = path.split(".")
    if len(keys) > 1 and (keys[-1] in SPELLINGS or keys[-1].lower() in ("value", "values")):
        keys[-2:] = [f"{keys[-2]} {keys[-1] * (keys[-1] in SPELLINGS)}"]
    for start, key in enumerate(keys):
        end = ".".join(keys[start:])
        for title in (parse_title(end), parse_title(re.sub(r"(?<=\w\w)s\b", "", end))):
            if title.name and any(_is_called(one, title) for role in NAMES for one in NAMES[role]):
                return title._replace(text=path)
        above = parse_title(key)
        if above.is_about_something_else or _OTHER_SENSORS.fullmatch(above.name):
            break
    return parse_title(path)._replace(text=path)


@lru_cache(maxsize=65536)
def name_score(role: str, title: Title) -> int:
    """How surely the title means that role: from 0 to `EXACT`."""
    for pattern, score in NAMES.get(role, {}).items():
        if _is_called(pattern, title, is_id=role in ID_ROLES and pattern != ""):
            return score
    if role not in KEYWORDS or title.is_about_something_else:
        return 0
    return KEYWORD * any(re.fullmatch(KEYWORDS[role], word) for word in title.words)


def belong_together(a: Title, b: Title) -> bool:
    return any(_is_called(one, a) and _is_called(other, b) for one, other in PAIRS)


def place_named(name: str, cells: Sequence[str]) -> int | None:
    """The column that --columns means by a title or by a number from 1."""
    titles = [trim(cell).casefold() for cell in cells]
    if name.casefold() in titles:
        return titles.index(name.casefold())
    ends = [place for place, title in enumerate(titles) if title.endswith(f".{name.casefold()}")]
    if len(ends) == 1 and not name.isdecimal():
        return ends[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(cells):
        return int(name) - 1
    return None


def _is_called(pattern: str, title: Title, *, is_id: bool = True) -> bool:
    return bool(re.fullmatch(f"(?:{pattern}){_ID_ENDING if is_id else ''}", title.name))
