"""How wrong radios are taken to be, before their ranges say otherwise.

All of a site's ranges may share an offset and a scale error, and each radio may add a delay of its
own. How large each is differs from site to site, so a fit weighs a ladder of sizes.
"""

import math
from enum import IntEnum

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.range import Ranging

FAULT_COST = math.log(4)
"""One site in five is taken to have each kind of fault."""
PRIOR_COSTS = {"offset": 0.0, "scale": math.log(20), "walls": FAULT_COST}
"""Every other set of radios has an offset. A scale error takes a wrong clock, unit or plan."""
LARGEST_OFFSET = LARGEST_SCALE = 0.05
"""As shares of a link. Uncalibrated UWB radios err by up to 10 %, which is twice this."""
WILDEST_SCALE = 0.25
"""Radios are off by a few percent, and the nearest wrong unit by a factor of three."""
UNCALIBRATED = 0.3
"""Metres: the offset of UWB radios as they come, however short the links are."""
SIZES = 2.0 ** np.arange(-5, 1)
"""A shared error's standard deviation is any of these shares of its largest."""
SPREADS = 2.0 ** np.arange(-5, 5, 0.25)
"""In a range's sigmas: the standard deviations that the radios' own delays may have."""
ANTENNA_SHARE = 0.5
"""Of the lasting errors' variance. An antenna that reads long on one side and short on the other
is just like one that is elsewhere, so this part of its pattern leaves no residual at all."""
ODD_SHARE = 0.01
"""One radio in a hundred is taken to be odd."""
ODD_SIGMAS = 16.0
"""An odd radio's delay is about this many sigmas; one far smaller would not stand out."""


def ladder(
    name: str, sigma: float, reach: float, *, is_causal: bool = False
) -> tuple[Floats, Floats]:
    """The standard deviations that the offset, the scale or the delays may have, ascending, and
    how unlikely each is. The smallest stands for none at all."""
    if name == "delays":
        # Any spread up to twice the noise is as likely, and larger ones are ever rarer.
        return sigma * SPREADS[::4], 3 * np.log(np.maximum(SPREADS[::4] / 2, 1.0))
    largest = LARGEST_SCALE if name == "scale" else max(LARGEST_OFFSET * reach, UNCALIBRATED, sigma)
    costs = (PRIOR_COSTS[name] + math.log(len(SIZES) - 1)) * (SIZES[0] < SIZES)
    if name == "offset" and is_causal:
        # A large one is rarer, or a scale error would pass for it until the node has moved far.
        costs += 3 * np.log(np.maximum(largest * SIZES / max(UNCALIBRATED, sigma), 1.0))
    return largest * SIZES, costs


def wide(name: str, sigma: float, reach: float) -> float:
    """A size from which a fit can start, and find the error if it is there."""
    return sigma / 2 if name == "delays" else float(ladder(name, sigma, reach)[0][-2])


def usual_size(name: str, sigma: float, reach: float) -> float:
    """The root of the mean variance, before any evidence, for a tracker."""
    return likely_size(
        ladder(name, sigma, reach, is_causal=True), 1.0, np.zeros(1), np.ones((1, 1))
    )


def likely_size(
    rungs: tuple[Floats, Floats], size: float, mean: Floats, covariance: Floats
) -> float:
    """The same over a ladder that is weighed by its evidence, from a fit that assumed `size`."""
    (sizes, costs), (variances, axes) = rungs, np.linalg.eigh(covariance)
    # Without the prior: how much the ranges say along each axis, and where they pull.
    information, pull = np.maximum(1 / variances - size**-2, 0.0), axes.T @ mean / variances
    growth = 1 + sizes[:, None] ** 2 * information
    logs = (pull**2 * sizes[:, None] ** 2 / growth - np.log(growth)).sum(axis=1) / 2 - costs
    chances = np.exp(logs - logs.max())
    return math.sqrt(chances @ sizes**2 / chances.sum())


class Calibrated(IntEnum):
    """How much of the radios' errors the user has taken out, so that it is not fitted."""

    NOTHING = 0
    DELAYS = 1
    """And with them the offset, which is their mean."""
    EVERYTHING = 2


def fitted_errors(kind: Ranging, calibrated: Calibrated) -> tuple[str, ...]:
    """Which of "offset", "scale" and "delays" are left to fit."""
    left = (("offset", "scale", "delays"), ("scale",), ())[calibrated]
    # A stated path loss is a calibration of all that the radios share.
    return tuple(name for name in left if kind.is_sharp or name == "delays")
