"""What a sensor believes about its position, in a form that every method can fill."""

from dataclasses import dataclass, replace
from enum import StrEnum

from boxloc_core.arrays import Floats
from boxloc_core.boxes import shift_outward


class Status(StrEnum):
    ANCHOR = "anchor"
    LOCATED = "located"
    AMBIGUOUS = "ambiguous"
    """Several separate places fit."""
    UNLOCATED = "unlocated"
    DEAD = "dead"
    """Given by the coordinator, never by a method."""


@dataclass(frozen=True, eq=False)
class Belief:
    """A sensor's answer so far. Every number in it is finite."""

    status: Status
    position: Floats
    """The best estimate. Of several places it is the likeliest, never their mean."""
    covariance: Floats
    modes: Floats | None = None
    """The places of an ambiguous sensor, likeliest first; shape (k, dim)."""
    mode_weights: Floats | None = None
    boxes: Floats | None = None
    """The belief itself, if it is a set of boxes; shape (k, 2, dim), lower corners first."""
    particles: Floats | None = None
    """The belief itself, if it is a set of equally weighted points; shape (k, dim)."""
    suspects: tuple[int, ...] = ()
    """The numbers of the neighbours whose range this sensor distrusts."""
    sigma: float | None = None
    """The noise level, if the method estimates it."""
    range_offset: float | None = None
    """What the radios add to every range, if the method estimates it."""

    def shifted(self, by: Floats) -> "Belief":
        """The same belief in a frame whose coordinates are larger by `by`."""
        return replace(
            self,
            position=self.position + by,
            modes=None if self.modes is None else self.modes + by,
            boxes=None if self.boxes is None else shift_outward(self.boxes, by),
            particles=None if self.particles is None else self.particles + by,
        )
