"""The radios that a live node knows by their ids: its own, and its neighbours'."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from boxloc_core.fusion.readings import End, Link, Reading
from boxloc_core.model.kinds.bearing import Azimuth
from boxloc_core.model.kinds.depth import FIELD_OF_VIEW, SeenRange
from boxloc_core.model.kinds.kind import wrapped
from boxloc_core.model.kinds.range import RANGING
from boxloc_node.radios.heard import SELF, TimedReading
from boxloc_proto.codecs.measurements import decode_mounts
from boxloc_proto.schema.control_pb2 import Mount, Tracking


class KnownRadios:
    def __init__(self, number: int, tracking: Tracking) -> None:
        self._number, self._unusable = number, set(tracking.unusable)
        self._origin = np.array(tracking.origin)
        self._ends: dict[str, End] = {}
        self._delays: dict[int, float] = {}
        self.note(tracking.mounts)

    def note(self, mounts: Sequence[Mount]) -> None:
        ends = decode_mounts(mounts)
        for mount in mounts:
            is_own = mount.radio == self._number
            self._ends |= dict.fromkeys([*mount.ids, *[SELF] * is_own], ends[mount.radio])
            self._delays[mount.radio] = mount.delay

    def forget(self, body: int) -> None:
        self._ends = {name: end for name, end in self._ends.items() if end.body != body}

    def carries(self, name: str) -> bool:
        """Whether that is another radio than the node itself, on the node's body."""
        end = self._ends.get(name)
        return end is not None and end.radio != end.body == self._number

    def in_full(self, timed: TimedReading) -> TimedReading:
        """With the node's own id, as its neighbours know it."""
        own = next(name for name, end in self._ends.items() if name and end.radio == self._number)
        return timed.with_ids(*(name or own for name in timed.ids))

    def link_of(self, timed: TimedReading) -> Link | None:
        """None until it knows every end."""
        if all(name in self._ends for name in timed.ids):
            return timed.reading.kind.name, *(self._ends[name].radio for name in timed.ids)
        return None

    def readings(
        self, heard: Sequence[TimedReading], is_anchor: Callable[[int], bool]
    ) -> Iterator[tuple[TimedReading, Reading]]:
        """Those with known ends that say something of a pose, as a replay would feed them."""
        in_view = {
            (one.ids, one.time)
            for one in heard
            if one.reading.kind == Azimuth()
            and abs(wrapped(np.array(one.reading.value))[0]) < FIELD_OF_VIEW
        }
        for one in heard:
            kind, ends = one.reading.kind, [self._ends[name] for name in one.ids]
            value, bodies = np.array(one.reading.value), {end.body for end in ends}
            is_usable = kind.name not in self._unusable and kind.is_possible(value[None]).all()
            if not is_usable or len(bodies) < min(len(ends), 2):
                continue
            if kind == RANGING and (one.ids, one.time) in in_view and not is_anchor(ends[0].body):
                kind = SeenRange()
            delays = np.array([[self._delays.get(end.radio, 0.0) for end in ends]])
            value = kind.from_origin(kind.without_delays(value, delays), self._origin)
            ends *= kind.ends // len(ends)  # Odometry joins a body with itself.
            numbers = tuple(value.tolist())
            yield one, Reading(kind, tuple(ends), one.time, numbers, one.reading.sigma)
