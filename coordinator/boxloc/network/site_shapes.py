"""Floor plans and anchor layouts for simulated sites.

A shape scatters points over a floor that is about 1 long. A layout picks anchors among such points,
so that any layout suits any shape.
"""

from collections.abc import Callable

import numpy as np

from boxloc_core.arrays import Floats, Ints

Rng = np.random.Generator

SURPLUS = 20
"""Points drawn for each that is wanted of a cut-out shape; the thinnest keeps over a fifth."""


def round_the_rim(count: int) -> Floats:
    """Even steps round the unit square: 4 are its corners, and 8 add the middle of each side."""
    along, corners = np.linspace(0, 4, count, endpoint=False), np.arange(5)
    x, y = np.interp(along, corners, [0, 1, 1, 0, 0]), np.interp(along, corners, [0, 0, 1, 1, 0])
    return np.column_stack([x, y])


def _rectangle(count: int, rng: Rng) -> Floats:
    return np.asarray(rng.random((count, 2)) * [1, rng.uniform(0.4, 1)])


def _corridor(count: int, rng: Rng) -> Floats:
    return np.asarray(rng.random((count, 2)) * [1, rng.uniform(0.03, 0.15)])


def _l_shape(count: int, rng: Rng) -> Floats:
    points = rng.random((SURPLUS * count, 2))
    return np.asarray(points[points.min(axis=1) < rng.uniform(0.15, 0.5)][:count])


def _c_shape(count: int, rng: Rng) -> Floats:
    points, arm = rng.random((SURPLUS * count, 2)), rng.uniform(0.15, 0.35)
    x, y = points.T
    return np.asarray(points[(x < arm) | (y < arm) | (y > 1 - arm)][:count])


def _ring(count: int, rng: Rng) -> Floats:
    radius = np.sqrt(rng.uniform(rng.uniform(0.5, 0.9) ** 2, 1, count)) / 2
    return np.asarray(radius[:, None] * _heading(rng.uniform(0, 2 * np.pi, count)))


def _clusters(count: int, rng: Rng) -> Floats:
    centres = rng.random((rng.integers(2, 7), 2))
    return np.asarray(rng.normal(rng.choice(centres, count), rng.uniform(0.04, 0.12)))


def _winding_path(count: int, rng: Rng) -> Floats:
    legs = int(rng.integers(3, 9))
    steps = _heading(np.cumsum(rng.uniform(-np.pi / 2, np.pi / 2, legs)))
    leg = rng.integers(legs, size=count)
    points = np.cumsum(steps, axis=0)[leg] - rng.random((count, 1)) * steps[leg]
    points += rng.uniform(-1, 1, (count, 2)) * rng.uniform(0.08, 0.3)
    return np.asarray(points / np.ptp(points, axis=0).max())


def _heading(angle: Floats) -> Floats:
    return np.column_stack([np.cos(angle), np.sin(angle)])


SHAPES: dict[str, Callable[[int, Rng], Floats]] = {
    "rectangle": _rectangle,
    "corridor": _corridor,
    "L": _l_shape,
    "C": _c_shape,
    "ring": _ring,
    "clusters": _clusters,
    "winding path": _winding_path,
}


def _on_the_rim(floor: Floats, count: int, rng: Rng) -> Ints:
    """The points nearest to even steps round the floor's bounding box."""
    chosen: list[int] = []
    for target in floor.min(axis=0) + round_the_rim(count) * np.ptp(floor, axis=0):
        gap = np.linalg.norm(floor - target, axis=1)
        gap[chosen] = np.inf
        chosen.append(int(gap.argmin()))
    return np.array(chosen)


def _in_the_corners(floor: Floats, count: int, rng: Rng) -> Ints:
    """Four, however many are asked for."""
    return _on_the_rim(floor, 4, rng)


def _at_random(floor: Floats, count: int, rng: Rng) -> Ints:
    return rng.choice(len(floor), count, replace=False)


def _clustered(floor: Floats, count: int, rng: Rng) -> Ints:
    gap = np.linalg.norm(floor - rng.choice(floor), axis=1)
    return _among_the_nearest(gap, rng.uniform(0.04, 0.2), count, rng)


def _nearly_in_a_line(floor: Floats, count: int, rng: Rng) -> Ints:
    start, end = rng.choice(floor, 2, replace=False)
    x, y = end - start
    return _among_the_nearest(np.abs((floor - start) @ [-y, x]), rng.uniform(0.02, 0.1), count, rng)


def _among_the_nearest(gap: Floats, share: float, count: int, rng: Rng) -> Ints:
    nearest = np.argsort(gap)[: max(count, round(share * len(gap)))]
    return rng.choice(nearest, count, replace=False)


LAYOUTS: dict[str, Callable[[Floats, int, Rng], Ints]] = {
    "in the corners": _in_the_corners,
    "on the rim": _on_the_rim,
    "at random": _at_random,
    "clustered": _clustered,
    "nearly in a line": _nearly_in_a_line,
}
