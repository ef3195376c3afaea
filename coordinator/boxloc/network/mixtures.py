"""Scenes with more than ranges: what moves in them, what is measured, and what goes wrong."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from boxloc.errors import InputError
from boxloc.network.courses import Gait

Spell = tuple[float, float]
"""From one second of the log to another."""
NEVER: Spell = (0.0, 0.0)


@dataclass(frozen=True)
class Mixture:
    name: str
    bodies: int = 1
    anchors: int = 4
    side: float = 20.0
    space: Literal["2D", "known heights", "3D"] = "2D"
    gait: Gait = "rolling"
    speed: float = 1.0
    seconds: float = 60.0
    radios: int = 1
    """On each body."""
    radio_range: float = math.inf

    range_hz: float = 0.0
    """How often a second each link is read. At 0, the scene is without that kind."""
    bearing_hz: float = 0.0
    tdoa_hz: float = 0.0
    height_hz: float = 0.0
    odometry_hz: float = 0.0
    in_turns: bool = False
    """Whether links are read one after the other, or all at once."""
    view: float | None = None
    """If the bodies take the bearings, and not the anchors: how far to either side they see."""
    cameras: bool = False
    """Whether each range comes with a body's bearing."""
    elevations: bool = False
    as_speeds: bool = False
    unknown_headings: int = 0
    """Of the anchors that take bearings."""

    sigma: float = 0.1
    angle_sigma: float = 0.03
    odometry_sigma: float = 0.02
    odometry_bias: float = 0.02
    lasting: float = 0.0
    """The errors that last some seconds, as a multiple of the fresh ones."""
    wild_share: float = 0.0
    is_biased: bool = False
    """Whether radios have delays and a scale error, and bearings a turn and a tilt."""
    gap: Spell = NEVER
    """When only the bodies' odometry and heights are read."""
    slip: Spell = NEVER
    """When one of the first body's wheels spins."""
    carried: Spell = NEVER
    """When it moves without its wheels."""

    def varied(
        self, nodes: int | None, anchors: int | None, radio_range: float | None, sigma: float | None
    ) -> "Mixture":
        nodes = self.bodies if nodes is None else nodes
        anchors = self.anchors if anchors is None else anchors
        if nodes < 1 or anchors < 2:
            raise InputError(f"{self.name} needs at least 1 sensor and 2 anchors")
        return replace(
            self,
            bodies=nodes,
            anchors=anchors,
            radio_range=radio_range or self.radio_range,
            sigma=sigma or self.sigma,
        )


MIXTURES = {
    one.name: one
    for one in (
        Mixture("robot", range_hz=2.0, odometry_hz=10.0, gap=(30.0, 40.0)),
        Mixture(
            "bearings",
            side=12.0,
            space="known heights",
            gait="walking",
            bearing_hz=5.0,
            elevations=True,
            unknown_headings=1,
        ),
        Mixture(
            "tdoa", anchors=8, side=10.0, space="3D", gait="flying", tdoa_hz=5.0, height_hz=10.0
        ),
        Mixture("body", radios=2, range_hz=5.0, sigma=0.05),
        Mixture(
            "robots",
            bodies=3,
            anchors=8,
            side=12.0,
            speed=0.5,
            radio_range=10.0,
            range_hz=2.0,
            bearing_hz=2.0,
            odometry_hz=10.0,
            view=1.2,
            cameras=True,
        ),
    )
}
