"""What a hybrid sensor tells its neighbours. Each part stands until a later one replaces it."""

from collections.abc import Sequence
from typing import NamedTuple

from boxloc_core.arrays import Floats

COVER_BOXES = 9
PROBES = 8
STATE_ROWS = 2 + PROBES
"""A position, its response to an offset on all ranges, and its response to each probe."""

Point = tuple[float, ...]


class Landmark(NamedTuple):
    """An anchor, and the length of the shortest known path of links to it."""

    number: int
    position: Point
    path: float


class Fix(NamedTuple):
    """The one place at which the sender believes itself to be.

    Most messages are a fix, and every neighbour decodes each, so it holds no arrays.
    """

    position: Point
    response: bytes
    """How the position follows an offset on all ranges, and each probe: signed bytes of `unit`."""
    unit: float
    slack: float
    """How far the position may still be from where it will come to rest."""
    spread: float
    """Its standard deviation if the neighbours' positions were exact."""
    gain: float = 0.0
    """With signal strength: what the sender's own antenna adds to ln(distance) on its links."""
    tied: bool = False
    """A chain of fixes has joined the sender to an anchor."""


class Tally(NamedTuple):
    """What the residuals of the sender's own links say about the radios."""

    scale: float
    """The ranges' standard deviation, as a multiple of the stated one."""
    freedom: float
    """The degrees of freedom behind `scale`."""
    offset: float
    """What the radios add to every range."""
    leverage: float
    """The number of direct readings that `offset` is worth."""
    shoulder: float
    """How many links read a few sigmas long."""


class Sighting(NamedTuple):
    """Where one of the sender's neighbours is, for those who cannot hear it."""

    number: int
    position: Point


class Message(NamedTuple):
    cover: Floats | None = None
    """Boxes that hold the sender while it has no fix. It withdraws an earlier fix."""
    fix: Fix | None = None
    tally: Tally | None = None
    landmarks: Sequence[Landmark] = ()
    neighbours: Sequence[int] = ()
    """The numbers of all that the sender hears, ascending."""
    sightings: Sequence[Sighting] = ()
    retracted: Sequence[int] = ()
    """The numbers of earlier sightings that no longer hold."""
