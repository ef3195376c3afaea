"""What a hybrid sensor tells its neighbours."""

from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief

COVER_BOXES = 9
"""As many as Haj Chhadé et al. (2014) use."""
MOST_MODES = 8
"""Three flips that are independent of each other give so many places."""

Point = tuple[float, ...]


class Landmark(NamedTuple):
    """An anchor, and the length of the shortest known path of links to it."""

    number: int
    position: Point
    path: float


class Stage(IntEnum):
    """How far a fix may be trusted."""

    ROUGH = 0
    SURVEYED = 1
    CHECKED = 2
    REFUTED = 3
    """The region's leader found that the sender is not `located`."""


class Fix(NamedTuple):
    """The one place at which the sender believes itself to be.

    Most messages are a fix, and every neighbour decodes each, so it holds no arrays.
    """

    position: Point
    spread: float = 0.0
    """How far off a rough fix may be, or an anchor's sigma."""
    stage: Stage = Stage.ROUGH
    delay: float = 0.0


class Link(NamedTuple):
    other: int
    distance: float
    sigma: float
    rise: float


class Report(NamedTuple):
    """What one sensor knows, on its way to a region's leader."""

    number: int
    links: Sequence[Link]
    """Each link is reported by one of its ends."""
    position: Point | None = None
    """An anchor's, or the sensor's own fix."""
    anchor_sigma: float | None = None
    """Set for an anchor."""
    at_home: bool = False
    """The sensor takes its verdict from this region."""
    complete: bool = True
    """No link was left out."""


class Call(NamedTuple):
    """The tree that the sender has joined. A later epoch wins, and then a lower rank."""

    epoch: int
    rank: tuple[int, int]
    """The leader's hops from the middle of the region, and its number."""
    parent: int
    """The leader names itself."""


class Verdicts(NamedTuple):
    """The leader's answer, on its way back."""

    beliefs: Mapping[int, Belief]
    """By number. They share their sigma, range offset and range scale."""
    links: int
    """How many links it rests on."""
    refine: bool
    """The leader did not have all links, so the sensors can do a little better together."""
    may_move: bool
    """False if it allowed for errors, such as walls, that the sensors cannot allow for."""


class RegionNews(NamedTuple):
    region: int
    call: Call | None = None
    """The tree that this is about, unless it is the planned one."""
    reports: Sequence[Report] = ()
    """Of the sender's whole subtree."""
    verdicts: Verdicts | None = None
    """For the sender's subtree."""
    routes: Mapping[int, Collection[int]] | None = None
    """Not on the wire: each neighbour that needs this, and whose verdicts travel through it."""


class Message(NamedTuple):
    cover: Floats | None = None
    """Boxes that hold the sender while it has no fix. A cover or a fix stands until the next."""
    fix: Fix | None = None
    landmarks: Sequence[Landmark] = ()
    regions: Sequence[RegionNews] = ()
