"""How large an error is no cause for a message."""

import numpy as np

from boxloc.network.model import Network

SHARE_OF_RANGE = 0.02
"""Stands in for a sigma that nobody gave."""


def typical_noise(network: Network) -> float:
    """The standard deviation of a typical range, in metres."""
    links = network.links
    typical_range = float(np.median(links.distance)) if len(links) else 0.0
    if log_sigma := network.kind.log_sigma:
        return log_sigma * typical_range
    stated = links.sigma[~np.isnan(links.sigma)]
    if len(stated):
        return max(float(np.median(stated)), network.sigma or 0.0)
    return network.sigma or SHARE_OF_RANGE * typical_range
