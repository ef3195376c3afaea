"""One estimate as consumers get it."""

import json
import math
from typing import NamedTuple, Protocol

import numpy as np

from boxloc.network.geodesy import to_degrees
from boxloc.network.model import Network
from boxloc.results.tracks import CHI_SQUARED_95, Estimate
from boxloc_core.arrays import Floats
from boxloc_core.belief import Status


class Position(NamedTuple):
    time: float
    id: str
    position: Floats
    velocity: Floats
    covariance: Floats
    status: Status
    degrees: tuple[float, float] | None
    range_sigma: float
    heading: tuple[float, ...] = ()
    """With its sigma, if it is known."""

    @classmethod
    def of(cls, estimate: Estimate, network: Network) -> "Position":
        number, time, belief, velocity = estimate
        place, degrees = belief.position, None
        if network.geo_origin:
            latitude, longitude = to_degrees(place[None], network.geo_origin)[0].tolist()
            degrees = latitude, longitude
        if network.heights is not None:
            place = np.append(place, network.heights[number])
        node, sigma = network.ids[number], belief.sigma or 0.0
        heading = () if belief.heading is None else (belief.heading, belief.heading_sigma or 0.0)
        return cls(
            time, node, place, velocity, belief.covariance, belief.status, degrees, sigma, heading
        )

    @property
    def radius(self) -> float:
        """Of the circle around the 95 % ellipse in x and y."""
        widest = float(np.linalg.eigvalsh(self.covariance[:2, :2])[-1])
        return math.sqrt(CHI_SQUARED_95 * max(widest, 0.0))

    def as_json(self, **more: float) -> str:
        fields = {
            "time": self.time,
            "id": self.id,
            "position": self.position.round(4).tolist(),
            "velocity": self.velocity.round(3).tolist(),
            "covariance": self.covariance.tolist(),
            "status": self.status.value,
        }
        degrees = dict(zip(("lat", "lon"), self.degrees or (), strict=False))
        heading = dict(zip(("heading", "heading_sigma"), self.heading, strict=False))
        return json.dumps(fields | degrees | heading | more)


class Publisher(Protocol):
    trouble: str
    """What is wrong at present, and the remedy."""

    def publish(self, position: Position) -> None: ...

    def close(self) -> None: ...
