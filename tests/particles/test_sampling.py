"""The samplers, against densities whose answers are known."""

import numpy as np
import pytest

from boxloc_core import boxes
from boxloc_core.particles.flips import k_means
from boxloc_core.particles.kernels import Mixtures
from boxloc_core.particles.pools import draw_pool
from boxloc_core.particles.products import gibbs_product, importance_product
from boxloc_core.particles.regions import bounded_region, rejection_sample
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.sampling import from_logs, resample
from boxloc_core.sensor import Site

SQUARE = np.array([[-10.0, -10.0], [10.0, 10.0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def two_clouds(rng):
    """Kernel densities of N((-1, 0), 1.25) and N((1, 0), 1.25); their product is N(0, 0.625)."""
    clouds = rng.standard_normal((2, 1000, 2)) + np.array([[[-1, 0]], [[1, 0]]])
    return Mixtures.joined([Mixtures.around(cloud, 0.5) for cloud in clouds])


def rings(*distances, sigma=0.1, **site):
    count = len(distances)
    return Rings(
        Site(*SQUARE, sigma, **site), np.array(distances), np.full(count, sigma), np.zeros(count)
    )


def assert_moments(points, variance):
    assert points.mean(axis=0) == pytest.approx([0, 0], abs=0.12)
    assert points.var(axis=0) == pytest.approx([variance, variance], rel=0.2)


def test_resampling_keeps_to_the_weights(rng):
    picks = resample(np.array([0.5, 0.0, 0.3, 0.2]), 10, rng)
    assert np.bincount(picks).tolist() == [5, 0, 3, 2]


def test_importance_sampling_draws_the_product_wherever_the_guide_looks(two_clouds, rng):
    guide = Mixtures.around(rng.normal(2, 1, (1000, 2)), 0.5)
    points, log_weights = importance_product(two_clouds, guide, 3000, rng)
    assert_moments(points[resample(from_logs(log_weights), 1000, rng)], 0.625)


def test_the_gibbs_sampler_spreads_from_one_point_to_the_product(two_clouds, rng):
    assert_moments(gibbs_product(two_clouds, np.zeros((1000, 2)), rng), 0.625)


def test_rejection_sampling_draws_the_belief_and_reports_its_ratio(rng):
    cells = boxes.bisect(SQUARE[None] / 2)
    samples = rejection_sample(cells, lambda points: -(points**2).sum(axis=1) / 2, 1000, 30, rng)
    assert_moments(samples.points, 1.0)
    assert len(np.unique(samples.points, axis=0)) == 1000
    assert samples.rejection_ratio == pytest.approx(1 - 2 * np.pi / 100, abs=0.01)


def test_a_region_covers_both_crossings_of_two_rings_and_little_else():
    centres = np.array([[[-3.0, 0]], [[3.0, 0]]])
    cells = bounded_region(SQUARE, rings(5.0, 5.0), centres, sigmas=3)
    assert all(boxes.contains(cells, np.array([0, y])).any() for y in (-4.3, -3.7, 3.7, 4.3))
    assert boxes.volumes(cells).sum() < 2


@pytest.mark.parametrize("site", [{}, {"log_sigma": 0.2}])
def test_a_propagated_message_is_the_potential(site, rng):
    ring, origin, equal = rings(4.0, sigma=0.8, **site), np.zeros((1, 4000, 2)), np.ones((1, 4000))
    message = ring.propagate(origin, equal, rng)
    radii = np.linspace(0.01, 12, 500)
    exact = radii * ring.messages(np.column_stack([radii, 0 * radii]), origin[:, :1], equal[:, :1])
    drawn = message.weights[0] @ np.linalg.norm(message.centres[0], axis=1)
    assert drawn == pytest.approx(np.average(radii, weights=exact[0]), rel=0.015)


def test_a_pool_stands_for_its_whole_box_wherever_it_crowds(rng):
    first = draw_pool(SQUARE, None, 1000, rng)
    first.log_weights[:] = -((first.points - 5) ** 2).sum(axis=1)
    pool = draw_pool(SQUARE, first, 1000, rng)
    assert np.median(pool.points, axis=0) == pytest.approx([5, 5], abs=0.5)
    assert np.exp(pool.log_weights).sum() == pytest.approx(400, rel=0.1)


def test_k_means_gives_a_lone_point_its_own_cluster(rng):
    labels = k_means(np.vstack([rng.standard_normal((99, 2)), [[50, 0]]]), 4)
    assert (labels == labels[-1]).sum() == 1
    assert k_means(np.ones((20, 2)), 4).tolist() == [0] * 20
