"""Small networks whose ranges no placement fits, at any scale and with any sigma."""

from itertools import combinations

import numpy as np

import boxloc

LEAST_SIGMA, LARGEST_SIGMA = 1e-3, 1e3
SIGMAS = ("least", "mixed", "left out", "largest", "any")


def short_of_every_anchor():
    """Precise ranges of 14 m to anchors 240 m apart: every place fits equally badly."""
    anchors = {"B1": (0, 0), "B2": (240, 20), "B3": (90, 210)}
    return boxloc.from_arrays(
        "PPP", anchors, [13.892, 13.0, 14.318], anchors=anchors, sigma=[0.004] * 3
    )


def contradictory_network(seed):
    """The kinds take turns, so that a few seeds in a row cover them; the rest is drawn."""
    rng = np.random.default_rng(seed)
    dim, size = 2 + seed % 2, _log_uniform(rng, 1, 1e4)
    anchors = rng.choice([0, 1, dim, dim + 1, dim + 2], p=[0.1, 0.05, 0.15, 0.4, 0.3])
    places = rng.uniform(0, size, (anchors + rng.integers(1, 4) + 2 * (anchors < 2), dim))
    if rng.random() < 0.2:
        places[:anchors, -1] = 0.0  # on one line, or in one plane
    pairs = np.array([pair for pair in combinations(range(len(places)), 2) if pair[1] >= anchors])
    a, b = rng.permutation(pairs)[: int(np.ceil(len(pairs) * rng.uniform(0.7, 1)))].T
    heights = rng.uniform(0, size, len(places))  # the ranges ignore them, and may be shorter
    spoil = SPOILERS[seed % len(SPOILERS)]
    return boxloc.from_arrays(
        a.tolist(),
        b.tolist(),
        spoil(np.linalg.norm(places[a] - places[b], axis=1), rng),
        ids=range(len(places)),
        dim=dim,
        anchors=dict(enumerate(places[:anchors])) or None,
        anchor_sigma=_any_sigma(rng) if rng.random() < 0.2 else 0.0,
        sigma=_sigma(SIGMAS[seed % len(SIGMAS)], len(a), rng),
        area=[np.zeros(dim), np.full(dim, size)] if rng.random() < 0.5 else None,
        radio_range=size * _log_uniform(rng, 0.01, 10) if rng.random() < 0.5 else None,
        heights=dict(enumerate(heights)) if dim == 2 and rng.random() < 0.3 else None,
    )


def _all_short(distance, rng):
    return distance * _log_uniform(rng, 1e-3, 0.5)


def _all_long(distance, rng):
    return distance * _log_uniform(rng, 2, 1e3)


def _all_equal(distance, rng):
    """Ties are what makes a search keep too much."""
    return np.full_like(distance, distance.mean() * _log_uniform(rng, 1e-2, 1e2))


def _shuffled(distance, rng):
    return rng.permutation(distance)


def _unrelated(distance, rng):
    return _log_uniform(rng, 1e-3, 1e5, len(distance))


def _one_wild(distance, rng):
    return np.append(distance[0] * rng.choice([1e-4, 1e3]), distance[1:])


def _slightly_off(distance, rng):
    return distance * rng.uniform(0.9, 1.1, len(distance))


SPOILERS = (_all_short, _all_long, _all_equal, _shuffled, _unrelated, _one_wild, _slightly_off)


def _sigma(kind, links, rng):
    return {
        "least": LEAST_SIGMA,
        "mixed": _any_sigma(rng, links),
        "left out": None,
        "largest": LARGEST_SIGMA,
        "any": _any_sigma(rng),
    }[kind]


def _any_sigma(rng, count=None):
    return _log_uniform(rng, LEAST_SIGMA, LARGEST_SIGMA, count)


def _log_uniform(rng, least, most, count=None):
    return np.exp(rng.uniform(np.log(least), np.log(most), count))
