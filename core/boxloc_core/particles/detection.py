"""How likely two sensors are to hear each other, and what it says that they do not."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.kernels import Table, bell, kernel_sums
from boxloc_core.sensor import Site

DOUBT = 1e-3
"""The chance that a link is missing, or there, against the model."""
SOFTEST_EDGE = 0.1
"""A disc's edge is as blurred as a range, but by no more than this share of its radius."""
MOST_UNHEARD = 1000
"""A sensor heeds the first so many of its two-step neighbours. Their number is for the neighbours
to say, and each costs work in every update; to leave some out only loses evidence."""


def detection_probability(site: Site, squares: Table) -> Table:
    """P_d at squared distances, which it overwrites; eq. 3 of Savic and Zazo (2009), or a disc."""
    if site.radio_range is None:
        return np.ones_like(squares)
    if site.detection == "gaussian":
        squares /= np.float32(site.radio_range**2)
        return bell(squares)
    edge = min(site.sigma, SOFTEST_EDGE * site.radio_range)
    inside = (np.float32(site.radio_range) - np.sqrt(np.abs(squares))) / np.float32(edge)
    return np.asarray((1 + np.tanh(inside)) / 2)


def log_unheard(site: Site, points: Floats, clouds: Floats) -> Floats:
    """The log of the two-step messages at `points`, summed; eq. 14 of Savic and Zazo (2009)."""
    weights = np.full(clouds.shape[:2], 1 / clouds.shape[1])
    heard = kernel_sums(
        points, clouds, weights, lambda table, _: detection_probability(site, table)
    )
    return np.asarray(np.log(1 - heard + DOUBT).sum(axis=0))
