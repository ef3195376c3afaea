"""Mixtures of no family: the seed picks the bodies, what is measured, the rates and the faults.

They are for finding what a method gets wrong, so nothing promises that every body can be located.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from boxloc.network.courses import Gait
from boxloc.network.mixtures import NEVER, Mixture, Spell

Choice = TypeVar("Choice")

ANY_MIXTURE = "any-mixture"
RATES = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
MOST_READINGS = 10_000
"""Of each kind, unless that leaves less than one a second on each link."""
GAITS: tuple[Gait, ...] = ("rolling", "rolling", "walking", "flying")


def random_mixture(seed: int) -> Mixture:
    rng = np.random.default_rng([seed, 1])  # The seed alone goes to the paths and the noise.

    def one_of(choices: Sequence[Choice]) -> Choice:
        return choices[int(rng.integers(len(choices)))]

    def chance(share: float) -> bool:
        return bool(rng.random() < share)

    def spell(share: float, shortest: float, longest: float) -> Spell:
        start = rng.uniform(0.35, 0.6) * seconds
        return (start, start + rng.uniform(shortest, longest)) if chance(share) else NEVER

    def rate(links: int) -> float:
        return max(min(one_of(RATES), MOST_READINGS // (links * seconds)), 1.0)

    gait, seconds = one_of(GAITS), one_of([40.0, 60.0])
    is_3d, is_car = gait == "flying" or chance(0.1), gait == "rolling" and chance(0.25)
    is_flat = not is_3d and chance(0.6)
    bodies, radios = one_of([1, 1, 1, 2, 3, 4]), one_of([1, 1, 1, 1, 1, 2, 2, 3])
    anchors, side = int(rng.integers(3, 9)) + is_3d, rng.uniform(6, 25) * (3 if is_car else 1)
    has_ranges = has_bearings = has_tdoa = False
    while not (has_ranges or has_bearings or has_tdoa):
        has_ranges, has_bearings, has_tdoa = chance(0.5), chance(0.45), chance(0.3)
    view = one_of([None, None, None, 0.7, 1.5, math.pi]) if has_bearings else None
    cameras = has_ranges and view is not None and chance(0.7)
    if cameras or not (has_ranges or has_tdoa or view is None):
        radios = 1  # They would take no part.
    links, has_odometry = bodies * radios * (anchors + bodies - 1), chance(0.55)
    if radios == 1 and not (has_bearings or has_tdoa):
        has_odometry = True  # Ranges alone are for `any-scene`.
    has_wheels = has_odometry and gait == "rolling"
    return Mixture(
        ANY_MIXTURE,
        bodies=bodies,
        anchors=anchors,
        side=side,
        space="3D" if is_3d else "2D" if is_flat else "known heights",
        gait=gait,
        speed=rng.uniform(0.4, 1.0) * (6.0 if is_car else 1.2 if gait == "rolling" else 1.8),
        seconds=seconds,
        radios=radios,
        radio_range=0.8 * side if chance(0.2) else math.inf,
        range_hz=rate(links) * has_ranges,
        bearing_hz=rate(links) * has_bearings,
        tdoa_hz=rate(links) * has_tdoa,
        height_hz=rate(bodies) * (is_3d and chance(0.5)),
        odometry_hz=rate(bodies) * has_odometry,
        in_turns=chance(0.5),
        view=view,
        cameras=cameras,
        elevations=has_bearings and not is_flat and chance(0.7),
        as_speeds=has_wheels and chance(0.5),
        unknown_headings=one_of([0, 0, 0, 1, 2, anchors]),
        sigma=one_of([0.03, 0.05, 0.1, 0.3]),
        angle_sigma=one_of([0.01, 0.03, 0.05, 0.15]),
        odometry_sigma=one_of([0.005, 0.02, 0.05]),
        odometry_bias=one_of([0.0, 0.02, 0.05]),
        lasting=one_of([0.0, 0.0, 0.5, 1.0]),
        wild_share=one_of([0.0, 0.0, 0.03, 0.15]),
        is_biased=chance(0.4),
        gap=spell(0.25, 3, 12),
        slip=spell(0.2 * has_wheels, 1, 3),
        carried=spell(0.2 * has_wheels, 4, 8),
    )
