"""A live node's readings, as it tells them to the coordinator and to its neighbours."""

from typing import NamedTuple

from boxloc_core.model.kinds.range import RANGING
from boxloc_node.radios.driver import Observation
from boxloc_node.radios.lines import KINDS
from boxloc_proto.schema.control_pb2 import Heard

SELF = ""
"""In place of the node's own id."""
OLDEST_S = 10.0
_BY_NAME = {kind.name: kind for kind in KINDS}


class TimedReading(NamedTuple):
    """A reading with its observer and its time."""

    source: str
    reading: Observation
    time: float

    @property
    def ids(self) -> tuple[str, ...]:
        return self.source, *self.reading.peers

    def with_ids(self, source: str, *peers: str) -> "TimedReading":
        return TimedReading(source, self.reading._replace(peers=peers), self.time)


def encode_heard(timed: TimedReading, now: float) -> Heard:
    (kind, _, value, sigma, position, _), ids = timed.reading, timed.ids
    if kind == RANGING and ids[0] == SELF and not sigma:
        return Heard(id=ids[1], distance=value[0], age=now - timed.time, position=position)
    return Heard(kind=kind.name, ids=ids, value=value, sigma=sigma, age=now - timed.time)


def decode_heard(heard: Heard, now: float) -> TimedReading | None:
    """None if it is malformed."""
    source, *peers = heard.ids or (SELF, heard.id)
    value, place = tuple(heard.value or [round(heard.distance, 4)]), heard.position
    if (kind := _BY_NAME.get(heard.kind or RANGING.name)) is None:
        return None
    position = (place[0], place[1], place[2]) if len(place) == 3 else None
    reading = Observation(kind, tuple(peers), value, heard.sigma, position)
    return TimedReading(source, reading, now - age_of(heard.age)) if reading.is_sound else None


def age_of(seconds: float) -> float:
    return min(seconds, OLDEST_S) if seconds > 0 else 0.0
