"""What every particle method must do, on whole runs."""

import numpy as np
import pytest

import boxloc
from boxloc import Fault
from boxloc.bench.papers.scenarios import savic_2013
from support.particle_fields import CORNERS, INSIDE, METHODS, SIGMA, error, field, run

pytestmark = [
    pytest.mark.parametrize("method", METHODS),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def assert_located(result, sensors=INSIDE, within=3 * SIGMA):
    assert result.summary["converged"]
    assert {result.status[node] for node in sensors} == {"located"}
    assert max(error(result, node) for node in sensors) < within


def test_it_locates_the_sensors_and_one_seed_gives_one_answer(method):
    first, again, other = (run(field(), method, seed=seed) for seed in (1, 1, 2))
    assert_located(first)
    assert np.array_equal(first.estimates, again.estimates)
    assert not np.array_equal(first.estimates, other.estimates)


def test_real_processes_give_the_same_answer(method):
    network = field(sensors={"S1": (8, 9), "S2": (12, 10), "S3": (9, 12)}, radio_range=17.0)
    settings = {"options": {"particles": 30, "iterations": 2}, "patience": 60}
    apart, together = (boxloc.run(network, method, on, **settings) for on in ("process", "inproc"))
    assert np.array_equal(apart.estimates, together.estimates)


def test_three_dimensions(method):
    anchors = {"A1": (0, 0, 0), "A2": (10, 0, 6), "A3": (0, 10, 6), "A4": (10, 10, 0)}
    sensors = {"S1": (3, 4, 2), "S2": (7, 3, 4), "S3": (5, 7, 3)}
    assert_located(run(field(anchors, sensors), method, particles=200), sensors)


def test_known_heights(method):
    heights = dict.fromkeys(CORNERS, 8.0) | dict(zip(INSIDE, [0, 1, 5, 0, 2], strict=True))
    assert_located(run(field(heights=heights, reach=19), method))


def test_signal_strength(method):
    summary = run(savic_2013(seed=0, radio_range=12, sensors=6), method).summary
    assert summary["mean_error"] < 3  # a range is off by a quarter of its length


def test_a_network_without_anchors_gets_a_relative_map(method):
    network = field(anchors={}, sensors=INSIDE, reach=30)
    assert run(network, method).summary["rmse"] < (2 if method in METHODS[:3] else 8) * SIGMA


def test_two_ranges_leave_two_places_and_one_range_none(method):
    anchors = {"A1": (0, 0), "A2": (10, 0), "A3": (60, 40)}
    network = field(
        anchors,
        {"two": (5, 6), "one": (60, 48), "none": (30, 20)},
        reach=9,
        area=[[-20, -20], [80, 60]],
    )
    result = run(network, method, particles=200)
    assert [result.status[node] for node in ("two", "one", "none")] == [
        "ambiguous",
        "unlocated",
        "unlocated",
    ]
    modes = result.beliefs[network.numbers["two"]].modes
    assert modes[np.argsort(modes[:, 1])] == pytest.approx(np.array([[5, -6], [5, 6]]), abs=0.5)


def test_one_long_range_does_not_veto_the_others(method):
    result = run(field(reach=30, wrong={("A1", "S3"): 8.0}), method)
    assert_located(result)


def test_survivors_finish_and_a_restarted_sensor_finds_its_place_again(method):
    faults = [Fault("kill", "S3,S4", 3), Fault("restart", "S4", 30)]
    result = run(field(reach=19), method, faults=faults, loss=0.2)
    assert result.status["S3"] == "dead"
    assert_located(result, INSIDE.keys() - {"S3"})


def test_a_healed_partition_catches_up(method):
    faults = [Fault("partition", "S1,S3", 0), Fault("heal", round=25)]
    assert_located(run(field(), method, faults=faults))


@pytest.mark.parametrize("option", [{"particles": 1}, {"iterations": 0}])
def test_an_impossible_option_is_refused(method, option):
    with pytest.raises(boxloc.InputError, match="must lie between"):
        run(field(), method, **option)
