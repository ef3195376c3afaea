"""Small networks for the particle methods' tests, and the runs on them."""

from itertools import combinations

import numpy as np

import boxloc

METHODS = ["nbp", "nbbp", "mc-nbp", "nbp-tg", "ngbp-pjt"]
SIGMA = 0.2
CORNERS = {"A1": (0, 0), "A2": (20, 0), "A3": (0, 20), "A4": (20, 20)}
INSIDE = {"S1": (5, 6), "S2": (14, 5), "S3": (10, 11), "S4": (6, 15), "S5": (15, 14)}


def field(anchors=CORNERS, sensors=INSIDE, reach=17.0, heights=None, wrong=(), **site):
    """Every pair within `reach` has a range; `wrong` gives some pairs an extra error."""
    truth, rng, wrong = {**anchors, **sensors}, np.random.default_rng(0), dict(wrong)
    places = {node: [*truth[node], heights[node] if heights else 0] for node in truth}
    lengths = {
        (a, b): np.linalg.norm(np.subtract(places[a], places[b])) for a, b in combinations(truth, 2)
    }
    ranges = {
        pair: length + rng.normal(0, SIGMA / 2) + wrong.get(pair, 0)
        for pair, length in lengths.items()
        if length <= reach
    }
    site = {"sigma": SIGMA, "anchors": anchors, **site}
    ends = zip(*ranges, strict=True)
    return boxloc.from_arrays(
        *ends, list(ranges.values()), truth=truth, heights=heights, ids=truth, **site
    )


def run(network, method, seed=0, faults=(), loss=0.0, **options):
    options = {"particles": 100, "iterations": 4, **options}
    return boxloc.run(network, method, "inproc", seed, options=options, faults=faults, loss=loss)


def error(result, node):
    number = result.network.numbers[node]
    return np.linalg.norm(result.estimates[number] - result.network.truth[number])
