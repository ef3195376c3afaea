"""How each link's last readings have fitted a track, and what that says of the track."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from boxloc_core.arrays import Floats

RECENT_S = 2.0
PERSISTENT = 4
"""More misses in a row than this are no accident, even on a single link."""


@dataclass
class LinkRecord:
    time: float
    chances: Floats | None = None
    """That its last reading was of each of the noise's components."""
    misses: int = 0
    """How many readings in a row have not fitted."""
    fitted_at: float = -math.inf


def failing_since(links: Collection[LinkRecord]) -> float | None:
    """If most of the links that are read have stopped fitting."""
    latest = max((one.time for one in links), default=0.0)
    recent = [one for one in links if one.time > latest - RECENT_S and one.chances is not None]
    failing = [one for one in recent if one.misses > (1 if len(recent) > 1 else PERSISTENT)]
    if 2 * len(failing) < len(recent) + 0.5 * (len(recent) < 4) or not failing:
        return None
    return max(one.fitted_at for one in failing)


def has_failing_link(links: Collection[LinkRecord], now: float) -> bool:
    return any(one.misses > PERSISTENT and one.time > now - RECENT_S for one in links)
