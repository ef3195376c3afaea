"""Whether a node's belief differs enough from what its neighbours assume to be worth sending."""

import math

import numpy as np

from boxloc_core.tracking.messages import TrackMessage

HEARTBEAT_S = 3.0
LEAST_SHIFT = 0.2
"""In standard deviations of what a neighbour learns from one range to this node."""
LEAST_VARIANCE = 0.25
"""As a share of that variance."""


def is_news(message: TrackMessage, last: TrackMessage, since: float, sigma: float) -> bool:
    """`last` was sent `since` seconds ago, and `sigma` is the noise of a range."""
    new, old = message.fix, last.fix
    if since >= HEARTBEAT_S or (new is None) != (old is None):
        return True
    if new is None or old is None:
        if message.cover is None or last.cover is None:
            return message.cover is not last.cover
        return since > 0 or not np.array_equal(message.cover, last.cover)
    if (ours := message.heading) and (told := last.heading):
        turned = math.remainder(ours.angle - told.angle - since * told.rate, math.tau)
        if abs(turned) > ours.sigma / 2:
            return True
    elif message.heading != last.heading:
        return True
    shift = new.position - old.position - since * old.velocity
    shift += new.lead - old.lead * (since == 0)
    own, dim = new.covariance.trace() / len(shift), len(shift)
    assumed = old.covariance.trace() / dim + since**2 * (
        old.speed_variance + old.agility * since / 3
    )
    scale = sigma**2 + own
    return bool(
        shift @ shift > LEAST_SHIFT**2 * scale or abs(assumed - own) > LEAST_VARIANCE * scale
    )
