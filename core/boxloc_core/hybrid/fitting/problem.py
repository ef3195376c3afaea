"""A region's nodes and links, in the arrays that fitting needs."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.banded import Layout
from boxloc_core.hybrid.graph import Graph
from boxloc_core.model.kinds.range import link_geometry
from boxloc_core.sensor import Site

Outcome = TypeVar("Outcome")
Work = Generator[float, None, Outcome]
"""A computation that can be paused. It yields an estimate of the effort since it last did, in
microseconds of a desktop core, which is counted and not timed so that runs repeat exactly."""


@dataclass
class Meter:
    """Whoever runs some work adds up here what it yields."""

    effort: float = 0.0


@dataclass(frozen=True)
class Budget:
    meter: Meter
    limit: float

    @property
    def spent(self) -> bool:
        return self.meter.effort >= self.limit

    def part(self, share: float) -> "Budget":
        """A share of what is left."""
        return Budget(self.meter, self.limit - (1 - share) * (self.limit - self.meter.effort))


MOST_NEIGHBOURS = 32
"""A node is placed by this many of its links at most; more would add time but no certainty."""


@dataclass(frozen=True, eq=False)
class Problem:
    site: Site
    survey: Floats
    """Shape (nodes, dim): each anchor's given position, and NaN for other nodes."""
    survey_sigma: Floats
    guess: Floats
    """Where each sensor found itself to be; NaN if it could not tell."""
    all_links_known: Bools
    """False for a node that may hear others than those to which it has links here."""
    a: Ints
    b: Ints
    """Each link's ends. No pair stands twice."""
    distance: Floats
    roughness: Floats
    """Each link's stated sigma, as a multiple of the site's."""
    rise: Floats
    reach: float
    """The length of a typical link."""

    def __len__(self) -> int:
        return len(self.survey)

    @property
    def dim(self) -> int:
        return self.site.dim

    @cached_property
    def is_anchor(self) -> Bools:
        return np.asarray(~np.isnan(self.survey[:, 0]))

    @cached_property
    def graph(self) -> Graph:
        return Graph(len(self), self.a, self.b)

    @cached_property
    def level_distance(self) -> Floats:
        """The distances with the known difference in height taken out."""
        return np.sqrt(np.maximum(self.distance**2 - self.rise**2, 0.0))

    def by_node(self, values: Floats | Bools) -> Floats:
        """For each node, the sum of its links' values."""
        sums = np.bincount(np.concatenate([self.a, self.b]), np.tile(values, 2), len(self))
        return np.asarray(sums, dtype=np.float64)

    @cached_property
    def delay_lever(self) -> Floats:
        """What a unit of delay adds to each link."""
        return self.site.kind.lever(self.distance, self.reach)

    @cached_property
    def overlap(self) -> Floats:
        """How many of each node's links it takes to tell as much as one independent one."""
        return 1 + self.site.kind.shadowing * np.maximum(self.graph.degree - 1, 0)

    @cached_property
    def among_anchors(self) -> tuple[Floats, Floats]:
        """For signal strength, whose fit drifts outward: a broad prior, as means and precisions,
        that a sensor is among the anchors that it hears."""
        mean, precision = np.zeros_like(self.survey), np.zeros_like(self.survey)
        for node in np.flatnonzero(~self.is_anchor):
            heard = self.graph.around(np.array([node]))
            if len(anchors := self.survey[heard[self.is_anchor[heard]]]) > self.dim:
                variance = anchors.var(axis=0, ddof=1) + self.reach**2 / self.dim
                mean[node], precision[node] = anchors.mean(axis=0), self.overlap[node] / variance
        return mean, precision

    @cached_property
    def neighbours(self) -> tuple[Ints, Ints, Bools]:
        """A row for each node: its neighbours, the links to them, and which entries are used."""
        return self.graph.padded(MOST_NEIGHBOURS)

    def layout(self, width: int) -> Layout:
        """Of the normal equations, with `width` unknowns a node."""
        if width not in self._layouts:
            self._layouts[width] = Layout(self.graph.levels(), self.a, self.b, width)
        return self._layouts[width]

    @cached_property
    def _layouts(self) -> dict[int, Layout]:
        return {}

    def lengths(self, positions: Floats) -> tuple[Floats, Floats]:
        """Each link's length, and its direction from b to a."""
        gap = positions.take(self.a, axis=0) - positions.take(self.b, axis=0)
        return link_geometry(gap, self.rise, self.reach)
