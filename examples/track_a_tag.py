"""Locate a network, then follow a moving tag through it with the box particle filter."""

from functools import partial

import numpy as np

import boxloc
from boxloc import BoxParticleFilter, Interval

STEP = Interval(-3.0, 3.0)  # the most that the tag moves along an axis in a second, in metres
RANGE_ERROR = 0.5
HEARD = 5  # the tag ranges to this many of the nearest sensors

network = boxloc.load("paper-grid", nodes=40, seed=1)
result = boxloc.run(network, backend="inproc")
located = [n for n, belief in enumerate(result.beliefs) if belief.status in ("anchor", "located")]


def place_of(number):
    """A box of three standard deviations round a sensor's estimate."""
    belief = result.beliefs[number]
    margin = 3 * np.sqrt(belief.covariance.diagonal())
    return list(map(Interval, belief.position - margin, belief.position + margin))


def distances(places, x, y):
    return [np.hypot(x - px, y - py) for px, py in places]


rng = np.random.default_rng(0)
tracker = BoxParticleFilter(list(map(Interval, *network.area)), boxes=32)
errors = []
for angle in np.linspace(0, np.pi, 30):
    # The simulated world: the tag walks half a circle and measures its ranges.
    tag = network.area.mean(axis=0) + 20 * np.array([np.cos(angle), np.sin(angle)])
    gaps = np.linalg.norm(network.truth - tag, axis=1)
    nearest = sorted(located, key=gaps.__getitem__)[:HEARD]
    readings = gaps[nearest] + rng.uniform(-RANGE_ERROR, RANGE_ERROR, HEARD)

    tracker.predict(lambda x, y: (x + STEP, y + STEP))
    tracker.update(
        partial(distances, [place_of(number) for number in nearest]),
        [Interval(reading - RANGE_ERROR, reading + RANGE_ERROR) for reading in readings],
    )
    errors.append(np.linalg.norm(tracker.belief.mean - tag))

print(f"followed the tag for {len(errors)} s with a mean error of {np.mean(errors):.2f} m")
