"""What a tracker is given, and what it tells its neighbours. Times are on its own clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.range import RANGING, Ranging
from boxloc_core.sensor import Site

PROBES = 4
OWN = -1
PINNED = 1e-8
"""The variance of a fix along an axis on which its node cannot move."""


@dataclass(frozen=True, eq=False)
class Mover:
    """All that a node knows before its first reading."""

    number: int
    site: Site
    area: Floats
    """Where it can be. A node that defines a relative frame has no room along some axes."""
    is_relative: bool = False
    """Whether the site has no surveyed anchors."""
    kind: Ranging = RANGING
    is_symmetric: bool = False
    """Whether the site's mirror image, in its anchors' line or plane, fits nearly as well."""
    is_live: bool = False
    """Whether it must keep up with a radio of its own."""

    @cached_property
    def free(self) -> tuple[bool, ...]:
        """Along which axes it can move."""
        return tuple((self.area[1] > self.area[0]).tolist())


class Measurement(NamedTuple):
    neighbour: int
    time: float
    distance: float
    sigma: float = 0.0
    """0 if the radio states none."""
    rise: float = 0.0
    """The known difference in height, where only x and y are solved."""
    source: int = OWN
    """The link's other end: this node, or a neighbour that told it the reading."""

    @property
    def turned(self) -> "Measurement":
        return self._replace(source=self.neighbour, neighbour=self.source)


class MovingFix(NamedTuple):
    """A node's state, for neighbours to carry forward until it speaks again."""

    position: Floats
    velocity: Floats
    covariance: Floats
    """Of the position."""
    speed_variance: float
    agility: float
    """The spectral density of its acceleration, in m²/s³."""
    delay: float
    """The metres that its radio adds to each range."""
    probes: Floats
    """Shape (dim, PROBES): simulated errors of the position. See probes.py."""
    lead: Floats
    """What neighbours add to the position, in this step alone. See momentum.py."""


class Heading(NamedTuple):
    angle: float
    sigma: float = 0.0
    rate: float = 0.0


class TrackMessage(NamedTuple):
    """With no part at all, it says that the sender does not know where it is."""

    fix: MovingFix | None = None
    cover: Floats | None = None
    """Boxes round every place where a searching node could be."""
    surveyed: Floats | None = None
    """An anchor's position."""
    survey_sigma: float = 0.0
    heading: Heading | None = None
