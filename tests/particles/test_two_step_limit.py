"""A neighbour may relay any number of sensors, and the updates after that cost no more for it."""

import numpy as np
import pytest

from boxloc_core.method import Inbox
from boxloc_core.particles.anchor_reach import AnchorNews
from boxloc_core.particles.detection import MOST_UNHEARD
from boxloc_core.particles.flips import Modes
from boxloc_core.particles.mc_nbp import McNbp, McNbpMessage, McNbpOptions
from boxloc_core.particles.nbp import Nbp, NbpMessage, NbpOptions
from boxloc_core.particles.neighbours import Cloud
from boxloc_core.sensor import Ranges, Sensor, Site
from support.step_meter import StepMeter

SITE = Site(np.zeros(2), np.full(2, 100.0), sigma=0.1, radio_range=20.0)
SENSOR = Sensor(0, SITE, Ranges(np.array([1]), np.array([10.0]), np.array([0.1]), np.zeros(1)))
HUB = np.array([[50.0, 50.0]])
FROM_HUB = AnchorNews(HUB, HUB.repeat(2, axis=0), is_anchor=True), Cloud(HUB)


def nbp(numbers, rng):
    method = Nbp(SENSOR, NbpOptions(particles=20, iterations=2, two_step=True), rng)
    return method, NbpMessage(*FROM_HUB, dict.fromkeys(numbers, HUB + 10))


def mc_nbp(numbers, rng):
    method = McNbp(SENSOR, McNbpOptions(particles=20, iterations=2), rng)
    return method, McNbpMessage(*FROM_HUB, dict.fromkeys(numbers, Modes(1, HUB + 10, np.zeros(1))))


@pytest.mark.parametrize("start", [nbp, mc_nbp])
def test_work_stops_growing_with_the_two_step_neighbours(start):
    def lines_of_an_update(relayed):
        method, message = start(range(2, 2 + relayed), np.random.default_rng(0))
        method.step(Inbox(1, [(0, message)]))
        meter = StepMeter(line_limit=10**6)
        meter.call(method.step, Inbox(2))
        return meter.lines

    few, most, more = map(lines_of_an_update, [1, MOST_UNHEARD, 5 * MOST_UNHEARD])
    assert few < most
    assert more < 1.1 * most
