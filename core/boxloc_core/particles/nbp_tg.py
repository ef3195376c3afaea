"""NBP on the thin graph (Savic and Zazo 2013), within the box that the whole graph allows."""

from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.nbp import Nbp
from boxloc_core.particles.neighbours import Cloud
from boxloc_core.particles.thin_graph import thin_out, unknowns_graph
from boxloc_core.sensor import Sensor


def plan_thin_graph(sensors: Sequence[Sensor], rng: np.random.Generator) -> list[list[int]]:
    """For each sensor, its neighbours in the thin graph."""
    thin = thin_out(unknowns_graph(sensors), rng)
    return [sorted(thin.neighbours.get(sensor.number, ())) for sensor in sensors]


class NbpTg(Nbp):
    def _listens_to(self, slot: int, cloud: Cloud) -> bool:
        return len(cloud.points) == 1 or self._sensor.ranges.neighbours[slot] in self._sensor.plan

    def _box(self) -> Floats:
        return self._anchor_reach.box
