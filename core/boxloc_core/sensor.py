"""All that one sensor knows before its neighbours speak.

Lengths are metres. Positions are in the run's local frame, whose origin lies near the site, so
they are small numbers even where the user's are not. Nothing here is derived from the truth.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.model.kinds.range import RANGING, Ranging
from boxloc_core.model.kinds.rssi import PathLoss
from boxloc_core.model.radio_errors import Calibrated, fitted_errors

Detection = Literal["disc", "gaussian"]


@dataclass(frozen=True, eq=False)
class Site:
    """What holds for every sensor of a network."""

    lo: Floats
    hi: Floats
    """The corners of a box that holds every sensor."""
    sigma: float
    """The standard deviation of a typical range."""
    sigma_given: bool = True
    """False if `sigma` is only a first guess, which a method may improve."""
    area_given: bool = True
    """False if the box is only a generous bound worked out from the anchors and ranges."""
    radio_range: float | None = None
    """Sensors closer than this hear each other. Without it a missing link says nothing."""
    detection: Detection = "disc"
    """With "gaussian", a link of length d exists with probability exp(-d² / 2 radio_range²)."""
    log_sigma: float | None = None
    """For ranges from signal strength: the standard deviation of ln(distance)."""
    relative: bool = False
    """The anchors only stand in for real ones, and were placed by their ranges to each other."""
    calibrated: Calibrated = Calibrated.NOTHING
    """Which of the radios' errors have been taken out of the ranges."""

    @cached_property
    def kind(self) -> Ranging:
        """How the distances were measured."""
        return PathLoss.with_log_sigma(self.log_sigma) if self.log_sigma else RANGING

    @property
    def fitted_errors(self) -> tuple[str, ...]:
        return fitted_errors(self.kind, self.calibrated)

    @property
    def dim(self) -> int:
        return len(self.lo)


@dataclass(frozen=True, eq=False)
class Ranges:
    """A sensor's links, one entry each. An index into these arrays is called a slot."""

    neighbours: Ints
    """The neighbours' numbers, ascending."""
    distance: Floats
    """Measured along the line of sight; both ends of a link hold the same value."""
    sigma: Floats
    rise: Floats
    """The known difference in height, where only x and y are solved; otherwise zero."""

    def __len__(self) -> int:
        return len(self.neighbours)

    @property
    def level_distance(self) -> Floats:
        """The distances with the known difference in height taken out."""
        return np.sqrt(np.maximum(self.distance**2 - self.rise**2, 0.0))


@dataclass(frozen=True, eq=False)
class Sensor:
    """One sensor's own prior and measurements."""

    number: int
    """Small and unique in the network. The user's ids stay with the coordinator."""
    site: Site
    ranges: Ranges
    anchor: Floats | None = None
    """The surveyed position, if this sensor is an anchor."""
    anchor_sigma: float = 0.0
    plan: tuple[int, ...] = ()
    """This sensor's part of what the method's planner worked out from the topology."""
