"""A timed log whose ranges are all in another unit, or all far too long.

A fit that starts from the ranges as given may find a wrong path that suits them well enough. So a
few single moments are tried with every factor and every offset, however large.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from boxloc.diagnosis.phrases import metres
from boxloc.diagnosis.units import SAMPLED_STARS, StarMisfit, likeliest_unit, wrong_units
from boxloc.network.model import Network
from boxloc.network.stars import Star
from boxloc_core.arrays import Floats
from boxloc_core.model.radio_errors import WILDEST_SCALE

MOMENT_S = 1.0
"""Readings so close to a time are taken to be of one place."""


def gross_error(network: Network) -> str | None:
    if network.readings.time is None or not network.motion.moved.any():
        return wrong_units(network)
    if not network.kind.is_sharp or not (stars := _moments(network)):
        return None
    misfit = StarMisfit(network, stars)
    if not (good := misfit.clearly_better()):
        return None
    if unit := likeliest_unit(network, misfit):
        return unit
    spread = float(np.median([np.linalg.norm(star.centres.std(axis=0)) for star in stars]))
    shortest = float(np.median([star.distance.min() for star in stars]))
    typical = float(np.median([star.distance.mean() for star in stars]))

    def without(offset: float) -> float:
        shorter = [replace(star, distance=star.distance - offset) for star in stars]
        return StarMisfit(network, shorter)()

    by_factor, factor = _least(misfit, typical / spread * np.geomspace(0.25, 1.5, 16))
    by_offset, offset = _least(without, shortest - spread * np.linspace(3, 0, 16))
    # Smaller ones are the radios' own, which a fit finds.
    if by_factor < min(good, by_offset) and abs(factor - 1) > WILDEST_SCALE:
        return (
            f"The ranges are about {factor:.2g} times what the anchors' spacing allows. Check "
            "that the ranges and the anchors have the same unit."
        )
    if by_offset < min(good, by_factor) and offset > spread / 2:
        return (
            f"Every range is about {metres(offset)} too long, as from radios whose antenna delay "
            f"is not set. Set it, or give each radio a delay of {offset / 2:.2f} in delays.csv."
        )
    return None


def _moments(network: Network) -> list[Star]:
    """Of moving nodes that hear one anchor more than it takes to place them."""
    readings, stars = network.corrected, []
    assert readings.time is not None
    sensor = np.where(network.is_anchor[readings.a], readings.b, readings.a)
    anchor, time = readings.a + readings.b - sensor, readings.time
    is_usable = (readings.value > 0) & ~np.isnan(time)
    rows = np.flatnonzero(network.motion.moved[sensor] & network.is_anchor[anchor] & is_usable)
    for row in rows[:: len(rows) // SAMPLED_STARS + 1]:
        near = rows[(sensor[rows] == sensor[row]) & (np.abs(time[rows] - time[row]) <= MOMENT_S)]
        near = near[np.argsort(np.abs(time[near] - time[row]))]
        near = near[np.unique(anchor[near], return_index=True)[1]]
        centres, rise = (
            network.anchors[anchor[near]],
            network.rise_between(sensor[near], anchor[near]),
        )
        if len(near) > network.dim and np.ptp(centres, axis=0).any():
            stars.append(Star(centres, readings.value[near], rise))
    return stars


def _least(misfit: Callable[[float], float], grid: Floats) -> tuple[float, float]:
    """The least misfit, and where it is."""
    best = int(np.argmin([misfit(one) for one in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(misfit, bounds=bounds, options={"maxiter": 15})
    return float(found.fun), float(found.x)
