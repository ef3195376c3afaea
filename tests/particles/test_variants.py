"""What sets each particle method apart from the others."""

import numpy as np
import pytest

from boxloc_core.particles.regions import frame_box
from support.particle_fields import INSIDE, SIGMA, error, field, run


def sent(result):
    return result.summary["bytes"]["published"]


def flippable(**site):
    """S hears A1 and A2. Its mirror image would hear H, which it knows only through them."""
    anchors = {"A1": (0, 0), "A2": (10, 0), "A3": (0, -11), "A4": (10, -11)}
    sensors = {"S": (5, 8), "H": (5, -6)}
    return field(anchors, sensors, reach=12, area=[[-15, -15], [25, 15]], **site)


@pytest.mark.parametrize(
    ("method", "without", "using"),
    [
        ("nbp", {}, {"two_step": True}),
        ("nbbp", {"two_step": False}, {}),
        ("mc-nbp", {"flips": "none"}, {"flips": "sum-product"}),
        ("mc-nbp", {"flips": "none"}, {"flips": "max-product"}),
    ],
)
def test_two_step_neighbours_undo_a_flip_and_cost_traffic(method, without, using):
    network = flippable(radio_range=12.0)
    torn, decided = (run(network, method, particles=200, **one) for one in (without, using))
    assert (torn.status["S"], decided.status["S"]) == ("ambiguous", "located")
    assert error(decided, "S") < 3 * SIGMA
    assert sent(decided) > sent(torn)


@pytest.mark.parametrize("method", ["nbbp", "mc-nbp"])
def test_without_a_radio_range_a_missing_link_says_nothing(method):
    assert run(flippable(), method, particles=200).status["S"] == "ambiguous"


def test_the_gibbs_sampler_locates_the_sensors():
    result = run(field(), "nbp", product="gibbs")
    assert max(error(result, node) for node in INSIDE) < 3 * SIGMA


def test_sensors_that_become_anchors_fall_silent():
    never, soon = (run(field(), "nbbp", iterations=8, kl_threshold=one) for one in (0, 0.5))
    assert sent(soon) < sent(never) / 2
    assert set(soon.summary["status"]) == {"anchor", "located"}
    assert soon.summary["rmse"] < 2 * SIGMA


def test_particles_keep_to_the_box_of_two_step_anchors():
    anchors = {"A1": (0, 0), "A2": (90, 0), "A3": (0, 90)}
    network = field(anchors, {"near": (5, 0), "far": (12, 0)}, reach=8)
    particles = run(network, "nbbp").beliefs[network.numbers["far"]].particles
    assert np.abs(particles).max() <= 12 + 7 * SIGMA


@pytest.mark.parametrize(
    ("rank", "box"),
    [(0, [[1, 2], [1, 2]]), (1, [[1, 2], [9, 2]]), (2, [[-9, 2], [9, 9]])],
)
def test_the_frame_binds_three_sensors_to_a_point_a_ray_and_a_half_plane(rank, box):
    frame, area = np.array([[1.0, 2], [5, 2], [-3, 6]]), np.array([[-9.0, -9], [9, 9]])
    assert frame_box(frame[rank], frame[::-1], area).tolist() == box
