"""The steps and levels in which hybrid.proto counts lengths."""

import math
from collections.abc import Iterable, Sequence

from boxloc_core.hybrid.messages import Point
from boxloc_core.sensor import Site
from boxloc_proto.wire import WireError

FINE_STEPS_PER_SIGMA = 512
COARSE_STEPS_PER_SIGMA = 32
MOST_STEPS = 2**48
LEVELS_PER_OCTAVE = 16
MOST_LEVELS = 24 * LEVELS_PER_OCTAVE


class Units:
    def __init__(self, site: Site) -> None:
        self.dim, self.sigma = site.dim, site.sigma
        self.fine = site.sigma / FINE_STEPS_PER_SIGMA
        self.coarse = site.sigma / COARSE_STEPS_PER_SIGMA

    def level(self, length: float) -> int:
        level = round(math.log2(max(length / self.sigma, 1e-30)) * LEVELS_PER_OCTAVE)
        return min(max(level, -MOST_LEVELS), MOST_LEVELS)

    def size(self, level: int) -> float:
        if abs(level) > MOST_LEVELS:
            raise WireError("a size is impossible")
        return float(self.sigma * 2 ** (level / LEVELS_PER_OCTAVE))

    def point(self, steps: Sequence[int], step: float) -> Point:
        if len(steps) != self.dim:
            raise WireError("a position has the wrong size")
        return tuple(lengths(steps, step))


def steps(values: Iterable[float], step: float) -> list[int]:
    return [min(max(round(value / step), -MOST_STEPS), MOST_STEPS) for value in values]


def lengths(counts: Sequence[int], step: float) -> list[float]:
    if max(map(abs, counts), default=0) > MOST_STEPS:
        raise WireError("a length is impossible")
    return [count * step for count in counts]
