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


class Doubt(StrEnum):
    """Why a sensor is `unlocated`, if its method can tell."""

    UNCHECKED = "unchecked"
    """Nobody has looked yet for other places that would fit."""
    NO_ANCHORS = "no anchors"
    LOOSE = "loose"
    """Its links leave it too much room, alone or with its group."""
    MISFIT = "misfit"
    """No place fits enough of its ranges."""
    UNFINISHED = "unfinished"
    """The search for other places was given up."""
    MOVED = "moved"
    """Given by the coordinator: the log shows that it did not stand still."""
    CONTRADICTED = "contradicted"
    """Given by the coordinator: the method's answer does not fit the ranges that it trusts."""
    SILENT = "silent"
    """A moving node has had too few ranges for much longer than is its habit."""
    OUTSIDE = "outside"
    """Its ranges put it outside the area that was given."""
    CONGESTED = "congested"
    """A modelled radio brings its neighbours' places too late."""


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
    range_scale: float | None = None
    """The share by which every range reads too long, if the method estimates it."""
    delay: float | None = None
    """What this radio adds to each of its ranges besides, if the method estimates it."""
    delay_sigma: float | None = None
    doubt: Doubt | None = None
    misplaced: float | None = None
    """For an anchor whose given position the ranges speak against: the chance that it is wrong."""
    ranged_position: Floats | None = None
    """Where that anchor would be instead."""
    swapped_with: int | None = None
    """The number of the anchor whose given position that is, if it is any's."""
    heading: float | None = None
    """Radians from +x, counter-clockwise, if its measurements depend on which way it faces."""
    heading_sigma: float | None = None

    def shifted(self, by: Floats) -> "Belief":
        """The same belief in a frame whose coordinates are larger by `by`."""
        return replace(
            self,
            position=self.position + by,
            ranged_position=None if self.ranged_position is None else self.ranged_position + by,
            modes=None if self.modes is None else self.modes + by,
            boxes=None if self.boxes is None else shift_outward(self.boxes, by),
            particles=None if self.particles is None else self.particles + by,
        )
