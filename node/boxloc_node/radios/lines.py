"""Any source that can print CSV rows `[time,]a,b,distance`, or a row of any table as JSON."""

import csv
import json
import math
import re
from collections.abc import Iterator
from typing import Any

from boxloc_core.model.kinds import OTHER_KINDS
from boxloc_core.model.kinds.kind import Angle, Kind
from boxloc_core.model.kinds.odometry import Odometry
from boxloc_core.model.kinds.range import RANGING
from boxloc_core.units import ticks_per_second
from boxloc_node.radios.driver import Burst, LineDriver, Observation, Range

KINDS = (RANGING, *OTHER_KINDS)
_KEYS = ("time", "a", "b", "distance")
_UNITS = {"": 1.0, "_rad": 1.0, "_deg": math.pi / 180}
_COLUMNS = {
    column + unit: column
    for kind in KINDS
    for column in kind.columns
    for unit in (_UNITS if kind.needs_heading or isinstance(kind, Angle) else [""])
}
"""By key."""
_NEEDED = [(kind, {*kind.columns} - {"left"}) for kind in KINDS]
_LONGEST_ID = 256
# Any list of points has the key of a height.
_TELLING = "|".join(kind.columns[0] for kind in KINDS if kind.ends > 1).encode()


class Lines(LineDriver):
    signature = re.compile(rb'(?m)^\s*\{[^\n]{0,500}"(?:%b)(?:_deg|_rad)?" *:' % _TELLING)

    def parse(self, line: str) -> Burst | None:
        if line.startswith("{"):
            row = {key: value for key, value in json.loads(line).items() if value is not None}
        elif line.startswith("#") or line.replace(" ", "").lower().endswith("a,b,distance"):
            return None
        else:
            cells = _cells(line)
            row = dict(zip(_KEYS[-max(len(cells), 3) :], cells, strict=True))
        return burst_of(row)


def burst_of(row: dict[str, Any]) -> Burst:
    found = [*_observations(row)]
    role = found[0].kind.roles[0]
    source = checked_id(row[role]) if role in row else None
    time = float(row["time"]) if "time" in row else None
    is_repeated = any(len({source, *one.peers}) <= len(one.peers) for one in found)
    if is_repeated or not math.isfinite(time or 0):
        raise ValueError(row)
    return Burst([*map(_plain, found)], source, time and time / ticks_per_second(time))


def _observations(row: dict[str, Any]) -> Iterator[Observation]:
    """Those of the first one's observer, since beside a range a `z` may be anyone's."""
    spelt = {_COLUMNS[key]: key for key in row if key in _COLUMNS}
    kinds = [kind for kind, columns in _NEEDED if columns <= spelt.keys()]
    # Motion that is given both as a step and as speeds counts once.
    twice = [kind for kind in kinds if isinstance(kind, Odometry)][1:]
    for kind in kinds:
        if kind not in twice and row.get(kind.roles[0]) == row.get(kinds[0].roles[0]):
            keys = [spelt.get(column, column) for column in kind.columns]
            yield Observation(
                kind,
                tuple(checked_id(row[role]) for role in kind.roles[1:]),
                tuple(_number(row, key) * _factor(key) for key in keys),
                _sigma(row, kind, keys[0] if kind.table == kinds[0].table else None),
                states_unit=keys != [*kind.columns],
            )


def _factor(key: str) -> float:
    return _UNITS.get(key[-4:], 1.0)


def _number(row: dict[str, Any], key: str) -> float:
    if isinstance(value := row.get(key, 0.0), bool):
        raise ValueError(key)
    return float(value)


def _sigma(row: dict[str, Any], kind: Kind, like: str | None) -> float:
    """With a unit it is the angles'. Without, it is the first table's, in the unit of `like`."""
    for key in ("sigma_deg", "sigma_rad") if isinstance(kind, Angle) else ():
        if key in row:
            return _number(row, key) * _factor(key)
    return _number(row, "sigma") * _factor(like) if like else 0.0


def _plain(one: Observation) -> Range | Observation:
    return Range(one.peers[0], one.value[0]) if one.kind == RANGING and not one.sigma else one


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line], skipinitialspace=True))
    except csv.Error:
        raise ValueError(line) from None


def checked_id(value: object) -> str:
    text = str(value).strip() if type(value) in (str, int) else ""
    if not 0 < len(text) <= _LONGEST_ID or not text.isprintable() or "\ufffd" in text:
        raise ValueError(text)
    return text
