"""The leader's algebra, against dense matrices, numerical derivatives and known answers."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from boxloc_core.hybrid.fitting import delays, effects
from boxloc_core.hybrid.fitting.groups import flips
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.hybrid.fitting.problem import Problem
from boxloc_core.hybrid.fitting.rigidity import unfixed
from boxloc_core.hybrid.fitting.trilateration import PlacedLinks
from boxloc_core.model.noise import Noise
from boxloc_core.sensor import Site


def at_the_truth(places, pairs, anchors, noise=0.0, log_sigma=None):
    places, (a, b) = np.array(places, dtype=float), np.array(pairs).T
    count, dim = places.shape
    distance = np.linalg.norm(places[a] - places[b], axis=1)
    distance += np.random.default_rng(0).normal(0, noise, len(a))
    site = Site(np.zeros(dim), np.full(dim, 99.0), 0.1, area_given=False, log_sigma=log_sigma)
    survey = np.where(np.arange(count)[:, None] < anchors, places, np.nan)
    known, level = np.ones(count, dtype=bool), np.zeros(len(a))
    problem = Problem(
        site, survey, np.zeros(count), places, known, a, b, distance, level + 1, level, 8.0
    )
    return Solution(Model(problem, Noise(0.1, 8.0), survey), places)


def corridor(**settings):
    places = np.random.default_rng(1).random((60, 2)) * [60, 8]
    pairs = [(a, b) for a, b in combinations(range(60), 2) if np.hypot(*places[a] - places[b]) < 12]
    at = delays.for_all(at_the_truth(places, pairs, 6, noise=0.2, **settings))
    for name in ("offset", "scale"):
        at = effects.added(at, name, effects.design(name, at))
    return Solution(at.model, at.positions, np.linspace(-0.1, 0.1, 60), np.array([0.1, -0.1]))


def nudged(at, change):
    nodes = change[:-2].reshape(-1, 3)
    return Solution(
        at.model, at.positions + nodes[:, :2], at.delays + nodes[:, 2], at.effects + change[-2:]
    )


@pytest.mark.parametrize("log_sigma", [None, 0.3])
def test_the_banded_equations_are_those_of_the_numerical_derivatives(log_sigma):
    at = corridor(log_sigma=log_sigma)
    system, tiny = Linearised(at), 1e-6
    assert len(at.problem.layout(3).blocks) > 2
    pairs = [(nudged(at, unit), nudged(at, -unit)) for unit in np.eye(182) * tiny]
    jacobian = np.array([back.errors - ahead.errors for ahead, back in pairs]).T / (2 * tiny)
    gradient = np.array([ahead.cost - back.cost for ahead, back in pairs]) / (2 * tiny)
    priors = np.append(np.column_stack([at.firmness, at.model.delay_sigma**-2]), [1, 1])
    covariance = np.linalg.inv((jacobian.T * at.weights) @ jacobian + np.diag(priors))

    move, shared, _ = system.step()
    assert np.append(move, shared) == pytest.approx(-covariance @ gradient, abs=1e-4)
    blocks = [covariance[first : first + 3, first : first + 3] for first in range(0, 180, 3)]
    assert system.covariance == pytest.approx(np.array(blocks), rel=1e-3, abs=1e-6)
    leverage = at.weights * ((jacobian @ covariance) * jacobian).sum(axis=1)
    assert system.leverage == pytest.approx(leverage, abs=1e-4)


def test_the_noise_is_a_density_that_gives_up_on_nonsense():
    noise, errors = Noise(0.1, 10.0), np.linspace(-12, 12, 24001)
    assert np.exp(-noise.weigh(errors)[0]).sum() / 1000 == pytest.approx(
        np.sqrt(2 * np.pi), rel=0.01
    )
    _, weights, residuals = noise.weigh(np.array([0.05, 65535.0]))
    assert weights[0] == pytest.approx(100, rel=0.05)
    assert weights[1] * residuals[1] < 1e-3


ANCHORS = [(0, 0), (9, 1), (2, 8)]
TRIANGLE, ITS_SIDES = [(12, 6), (15, 9), (11, 11)], [(3, 4), (4, 5), (3, 5)]


@pytest.mark.parametrize(
    ("ties", "loose"),
    [
        ([(0, 3), (1, 3), (2, 3), (0, 4), (1, 4), (2, 5)], []),
        ([(0, 3), (1, 3), (2, 3), (0, 4), (1, 4)], [5]),  # It flips about the other two.
        (
            [(0, 3), (1, 4), (2, 5)],
            [3, 4, 5],
        ),  # Rigid, with three links each, yet it has other poses.
        (
            [(0, 3), (0, 4), (0, 5), (1, 3), (1, 4), (1, 5)],
            [3, 4, 5],
        ),  # All flip about two anchors.
    ],
)
def test_nodes_that_exact_links_would_not_fix_are_found(ties, loose):
    at = at_the_truth(ANCHORS + TRIANGLE, ITS_SIDES + ties, 3)
    found = unfixed(at, np.ones(len(at.errors), dtype=bool), np.random.default_rng(0))
    assert np.flatnonzero(found).tolist() == loose


def test_trilateration_outvotes_a_short_and_a_long_range():
    places = np.random.default_rng(2).random((9, 3)) * 10
    at = at_the_truth(places, [(n, 8) for n in range(8)], 8)
    problem = replace(at.problem, distance=at.problem.distance * [0.3, 1, 1, 1.8, 1, 1, 1, 1])
    lost = Solution(replace(at.model, problem=problem), np.vstack([places[:8], [50, 50, 50]]))
    spokes = PlacedLinks(lost, np.array([8]), np.ones(9, dtype=bool), np.random.default_rng(0))
    assert spokes.best_places()[0][0, 0] == pytest.approx(places[8], abs=0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gap", [0, 1e-317, -1e-317, 1e-15])
@pytest.mark.parametrize("dim", [2, 3])
def test_rings_round_one_point_do_not_hide_where_the_others_cross(dim, gap):
    places = np.vstack([np.zeros(dim), np.full(dim, gap), np.eye(dim) * 7, np.full(dim, 4.0)])
    last = len(places) - 1
    at = at_the_truth(places, [(n, last) for n in range(last)], last)
    problem = replace(at.problem, distance=at.problem.distance + np.eye(last)[0] * 0.01)
    at = Solution(replace(at.model, problem=problem), places)
    spokes = PlacedLinks(at, np.array([last]), np.ones(last + 1, bool), np.random.default_rng(0))
    assert spokes.best_places()[0][0, 0] == pytest.approx(places[last], abs=0.05)


@pytest.mark.parametrize(
    ("hinges", "group"),
    [
        ([(0, 0), (3, 0.1), (6, 0)], [(1, 5), (5, 8)]),
        ([(0, 0, 0), (6, 0, 0.1), (6, 6, 0), (0, 6, 0)], [(1, 2, 5), (5, 3, 8)]),
        ([(0, 0, 0), (6, 0, 0.1), (6, 6, 0), (0, 6, 0)], [(1, 2, 5), (5, 3, 8), (3, 6, 4)]),
    ],
)
def test_a_flat_group_is_flipped_over_its_hinges_though_that_fits_a_little_worse(hinges, group):
    count = len(hinges) + len(group)
    pairs = [(a, b) for a, b in combinations(range(count), 2) if b >= len(hinges)]
    at = at_the_truth(hinges + group, pairs, len(hinges))
    found = {len(nodes): places for nodes, places, _ in flips(at, [at.model.held])}
    images = np.array(group, float)
    images[:, -1] *= -1
    assert found[len(group)] == pytest.approx(images, abs=0.3)


def test_drawn_places_follow_the_posterior():
    at = at_the_truth([[0, 0], [6, 0], [6, 4], [0, 4], [4, 1]], [(n, 4) for n in range(4)], 4)
    problem = replace(at.problem, distance=at.problem.distance + np.array([0, 0, 1.2, 0.7]))
    at = Solution(replace(at.model, problem=problem), at.positions)
    rng = np.random.default_rng(0)
    drawn = PlacedLinks(at, np.full(3000, 4), np.ones(5, dtype=bool), rng).drawn_places(rng)
    grid = np.mgrid[-4:10:0.04, -6:8:0.04].reshape(2, -1).T
    errors = problem.distance - np.linalg.norm(grid[:, None] - at.positions[:4], axis=2)
    exact = grid, at.model.noise.weigh(errors.ravel())[0].reshape(-1, 4).sum(axis=1)
    sampled, expected = (
        np.histogram(places[:, 1], [-6, 0, 0.6, 8], weights=np.exp(-costs))[0] * each
        for (places, costs), each in ((drawn, 1 / 3000), (exact, 0.04**2 / (2 * np.pi)))
    )
    assert sampled == pytest.approx(expected, rel=0.15)
