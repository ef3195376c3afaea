"""A few nodes at known places, with a range for each pair that hears."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import boxloc
from boxloc.network.presets import ranged_network

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
SIGMA = 0.05


def site(places, anchors, hears=lambda a, b: True, **changes):
    """The first `anchors` places are A1, A2 and so on, and the others S1, S2 and so on."""
    truth = np.array(places, dtype=float)
    pairs = [pair for pair in zip(*np.triu_indices(len(truth), 1), strict=True) if hears(*pair)]
    a, b = np.transpose(pairs)
    noise = np.random.default_rng(0).normal(0, SIGMA, len(a))
    distance = np.linalg.norm(truth[a] - truth[b], axis=1) + noise
    return replace(ranged_network("site", truth, anchors, a, b, distance), **changes)


def scattered(count, dim, seed=0):
    return 100 + 30 * np.random.default_rng(seed).random((count, dim))


def solved(network, method="hybrid"):
    return boxloc.run(network, method, "inproc")


def warned(result):
    return "\n".join(result.summary["warnings"])
