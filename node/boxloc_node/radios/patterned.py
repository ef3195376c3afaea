"""A `lines` radio whose lines have the shape that `--pattern` gives."""

import contextlib
import re
from datetime import datetime
from typing import ClassVar

from boxloc_core.units import METRES, PER_SECOND
from boxloc_node.radios.driver import Burst
from boxloc_node.radios.lines import KINDS, Lines, burst_of
from boxloc_node.radios.pattern import IDS, Pattern
from boxloc_node.radios.shapes import commonest_shape

FAILURE = re.compile("fail|err|time.?out|timed.?out|invalid|not.?support|no.?resp", re.IGNORECASE)
ROLES = tuple(
    dict.fromkeys(
        (
            *(name for kind in KINDS for name in (*kind.roles, *kind.columns)),
            "sigma",
            "time",
            "status",
        )
    )
)


class Patterned(Lines):
    pattern: ClassVar[Pattern]

    @classmethod
    def of(cls, text: str) -> type["Patterned"]:
        pattern = Pattern(text, ROLES)
        if not any({*kind.columns} - {"left"} <= pattern.roles for kind in KINDS):
            raise ValueError(f"--pattern {text!r} names no reading; put {{distance}} in it")
        return type(cls.__name__, (cls,), {"pattern": pattern})

    def parse(self, line: str) -> Burst | None:
        if not (rows := self.pattern.rows(line)):
            raise ValueError(line)
        bursts = [burst_of(self._in_si(row)) for row in rows if not _has_failed(row)]
        if len({burst.source for burst in bursts}) > 1:
            raise ValueError(line)
        ranges = [one for burst in bursts for one in burst.ranges]
        return bursts[0]._replace(ranges=ranges) if bursts else None

    def explain(self, data: bytes) -> str:
        offer = offered_pattern(data)
        return offer and f"no line has the shape of --pattern; {offer}"

    def _in_si(self, row: dict[str, str]) -> dict[str, object]:
        """With the keys of a JSON line. A time that is not understood is that of arrival."""
        converted: dict[str, object] = dict(row)
        fields = {field.title: field for field in self.pattern.fields if field.title in row}
        lengths = [field.unit for field in fields.values() if field.unit in METRES]
        for title, (role, unit, *_) in fields.items():
            if role == "time":
                del converted[title]
                with contextlib.suppress(ValueError):
                    converted[role] = _seconds(row[title], unit)
            elif role not in (*IDS, "status"):
                unit = unit or (lengths[0] if role == "sigma" and lengths else "")
                times, per = METRES.get(unit, (1, 1))
                del converted[title]
                converted[role if unit in METRES else title] = _number(row[title]) * times / per
        return converted


def offered_pattern(data: bytes) -> str:
    """Empty if these bytes are no lines of text."""
    lines = data.decode(errors="replace").splitlines()
    shape = commonest_shape(enumerate(lines))
    if not shape or "\ufffd" in "".join(shape.literals) or 4 * len(shape.rows) < len(lines):
        return ""
    return f"give {shape.flag(names)}" if (names := shape.labelled()) else shape.blank_offer


def _has_failed(row: dict[str, str]) -> bool:
    status = row.get("status", "0")
    return int(status) != 0 if status.lstrip("-").isdecimal() else bool(FAILURE.search(status))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _seconds(text: str, unit: str) -> float:
    if ":" in text:
        return datetime.fromisoformat(text).timestamp()
    return _number(text) / PER_SECOND.get(unit, 1.0)
