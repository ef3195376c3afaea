"""`--pattern`: the shape of a text line, with a {name} wherever it holds something to read.

Each field ends at the first place where the text after it stands, and nothing is tried twice. So no
line, however damaged, can stall a live reader, as it could with a backtracking library.
"""

import re
from collections import Counter
from collections.abc import Collection
from string import Formatter
from typing import NamedTuple

from boxloc_core.units import METRES, PER_SECOND

IDS = ("a", "b", "id", "body")
TEXTS = (*IDS, "status", "fixed", "lat", "lon")
MAC = r"(?:[0-9A-Fa-f]{2}:){5}(?:[0-9A-Fa-f]{2}:){0,2}[0-9A-Fa-f]{2}"
_DAY = (
    r"\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T]"
    r"|(?:[A-Za-z]{3,9},? )?(?:\d\d? [A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?),?(?: \d{4})? "
)
MOMENT = rf"(?:{_DAY})?\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?"
EXAMPLE = "'from: {b}, Range: {distance}m{}'"

_UNITS = (*METRES, *PER_SECOND, "deg", "rad")
_NAME = re.compile(rf"([a-z_]+?)(?:_({'|'.join(_UNITS)}))?(?:\[([^\]]+)\])?")
_UNIT_AFTER = re.compile(rf" ?({'|'.join(_UNITS)})(?![\w:=]| ?[:=])")
_NUMBER = r"[-+]?(?:\d++(?:[.{comma}]\d++)?|\.\d++)(?:[eE][-+]?\d++)?"


class PatternField(NamedTuple):
    role: str
    """Empty for `{}`."""
    unit: str
    peer: str
    """As in {distance[A1]}, for a line that has a place for each anchor."""
    is_hex: bool
    within: re.Pattern[str]
    """Its value, and the text up to the next field."""
    at_end: re.Pattern[str]
    """The same in a line that ends after it."""

    @property
    def title(self) -> str:
        return f"{self.role}_{self.unit}" if self.unit else self.role


class Pattern:
    def __init__(self, text: str, roles: Collection[str]) -> None:
        """A ValueError says what is wrong with it."""
        self.text = text
        try:
            self._start, self.fields = _compiled(" ".join(text.split()), roles)
        except ValueError as error:
            raise ValueError(f"--pattern {text!r}: {error}; it reads like {EXAMPLE}") from None
        named = [field for field in self.fields if field.role]
        self._counts = Counter(field.role for field in named)
        self._counts["b"] += sum(bool(field.peer) for field in named)
        self.roles = {role for role, count in self._counts.items() if count}
        most = max(self._counts.values())
        values = {"distance", "rssi", "azimuth"} & self.roles
        if values and ("b" not in self.roles or (most > 1 and self._counts["b"] == 1)):
            raise ValueError(
                f"--pattern {text!r}: each reading needs its anchor's id; put {{b}} where that "
                "stands, or name it as in {distance[A1]}"
            )
        if not named or not set(self._counts.values()) <= {0, 1, most}:
            raise ValueError(
                f"--pattern {text!r}: give each name once, or once for each reading of a line, as "
                f"in {EXAMPLE}"
            )

    @property
    def opens_with_a_field(self) -> bool:
        """That a line's time stamp could fill."""
        return self.fields[0].role in ("", "time") and self.text.lstrip("[ ").startswith("{")

    def rows(self, line: str) -> list[dict[str, str]]:
        """Each reading's values by title; none if the line has another shape."""
        line = " ".join(line.split())
        if not (found := self._start.match(line)):
            return []
        shared: dict[str, str] = {}
        rows: list[dict[str, str]] = [{}]
        for place, field in enumerate(self.fields):
            start, is_repeated = found.end(), self._counts[field.role] > 1
            if is_repeated and field.title in rows[-1]:
                rows.append({})
            found = field.within.match(line, start)
            is_cut = (not found or found.end() == len(line)) and self._ends_a_reading(place)
            if is_cut:  # Fewer anchors were heard.
                found = found or field.at_end.match(line, start)
            if not found:
                return []
            value = str(int(found[1], 16)) if field.is_hex else found[1].strip()
            cells = {field.title: value} | ({"b": field.peer} if field.peer else {})
            (rows[-1] if is_repeated else shared).update(cells if field.role else {})
            if is_cut:
                break
        return [shared | row for row in rows]

    def _ends_a_reading(self, place: int) -> bool:
        """And only further readings, each with its id, follow."""
        later = [field.role for field in self.fields[place + 1 :] if field.role]
        counts = {later.count(role) for role, count in self._counts.items() if count > 1}
        is_all_repeated = all(self._counts[role] > 1 for role in later)
        return "b" in later and is_all_repeated and len(counts) == 1


def _compiled(text: str, roles: Collection[str]) -> tuple[re.Pattern[str], list[PatternField]]:
    literals, names = [""], []
    for literal, name, spec, _ in Formatter().parse(text):
        literals[-1] += literal
        if name is not None:
            names.append((name, spec or ""))
            literals.append("")
    fields = []
    for place, ((name, spec), after) in enumerate(zip(names, literals[1:], strict=True)):
        parts = _NAME.fullmatch(name)
        if name and not (parts and parts[1] in roles):
            raise ValueError(f"{{{name}}} is none of {', '.join(roles)}")
        role, unit, peer = parts.groups("") if parts else ("", "", "")
        if role and role not in TEXTS and not unit and (word := _UNIT_AFTER.match(after)):
            unit = word[1] if (word[1] in PER_SECOND) == (role == "time") else ""
        is_last, is_hex = place == len(names) - 1, spec.endswith("x")
        value = _value(role, after, is_hex=is_hex, is_last=is_last)
        within = re.compile(f" ?({value}){_literal(after)}{'$' * is_last}")
        at_end = re.compile(f" ?({value}){_literal(literals[-1])}$")
        fields.append(PatternField(role, unit, peer, is_hex and bool(role), within, at_end))
    return re.compile(_literal(literals[0])), fields


def _value(role: str, after: str, *, is_hex: bool, is_last: bool) -> str:
    touches_next = not after and not is_last
    if not role:
        return r".*?(?=[-+]?\d)" if touches_next else ".*?"
    if is_hex:
        return "(?:0[xX])?[0-9A-Fa-f]{1,16}"
    number = _NUMBER.format(comma="" if after.startswith(",") else ",")
    if role == "time":
        return f"{MOMENT}|{number}|.+?"
    return f"{MAC}|{'[A-Za-z0-9_]+' if touches_next else '.+?'}" if role in TEXTS else number


def _literal(text: str) -> str:
    """Spaces may be missing or many, unless nothing else parts two fields."""
    if text == " ":
        return "(?: |$)"
    words = " ?".join(map(re.escape, text.split()))
    return f" ?{words}" if words else ""
