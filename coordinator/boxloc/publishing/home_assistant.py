"""What Home Assistant is told of a node. It stores every change, so it is told few."""

import json
import math
import re
import time
from collections.abc import Iterator

from boxloc.publishing.position import Position

DISCOVERY = "homeassistant"
INTERVAL_S = 1.0
LEAST_CHANGE_M = 0.1


class ShownState:
    """What was last sent of one node."""

    def __init__(self) -> None:
        self._place: list[float] = []
        self._radius, self._due_at = 0.0, -math.inf

    def update(self, position: Position) -> str | None:
        """The next text, if one is due. Jitter within the node's own error is no change."""
        if (now := time.monotonic()) < self._due_at:
            return None
        place, radius = position.position.tolist(), position.radius
        if len(place) == len(self._place):
            change = max(math.dist(place, self._place), abs(radius - self._radius))
            if change <= max(LEAST_CHANGE_M, min(radius, self._radius)):
                return None
        self._place, self._radius, self._due_at = place, radius, now + INTERVAL_S
        axes = {axis: round(metres, 2) for axis, metres in zip("xyz", place, strict=False)}
        return json.dumps(axes | tracker_fields(position))


def tracker_fields(position: Position) -> dict[str, float]:
    if not position.degrees:
        return {}
    latitude, longitude = position.degrees
    return {"latitude": latitude, "longitude": longitude, "gps_accuracy": round(position.radius, 3)}


def discovery(position: Position, prefix: str, topic: str) -> Iterator[tuple[str, str]]:
    """Topics and their texts. An object's id may hold only letters, digits, - and _."""
    key = re.sub(r"[^A-Za-z0-9-]", lambda sign: f"_{ord(sign[0]):x}_", f"{prefix}-{position.id}")
    shared = {
        "device": {"identifiers": [key], "name": position.id, "manufacturer": "boxloc"},
        "availability": [{"topic": f"{prefix}/status"}, {"topic": f"{topic}/availability"}],
        "availability_mode": "all",
    }
    for axis in "xyz"[: len(position.position)]:
        sensor = {
            "name": axis,
            "unique_id": f"{key}-{axis}",
            "state_topic": f"{topic}/state",
            "value_template": f"{{{{ value_json.{axis} }}}}",
            "unit_of_measurement": "m",
            "state_class": "measurement",
        }
        yield f"{DISCOVERY}/sensor/{key}/{axis}/config", json.dumps(shared | sensor)
    if position.degrees:
        tracker = {
            "name": None,
            "unique_id": key,
            "json_attributes_topic": f"{topic}/state",
            "source_type": "gps",
        }
        yield f"{DISCOVERY}/device_tracker/{key}/config", json.dumps(shared | tracker)
