"""Simulated networks, judged against least squares that starts at the truth."""

from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.bench.accuracy import scored_rmse
from boxloc.bench.coverage import ellipse_hits
from boxloc.bench.fields import Field
from boxloc.bench.oracle import oracle_positions
from boxloc.network.presets import preset, simulate
from boxloc_core.model.kinds.rssi import PathLoss


def locate(network, **settings):
    result = boxloc.run(network, backend="inproc", **settings)
    assert result.summary["converged"]
    return result


def against_oracle(result, obstructed=None):
    network = result.network
    best = scored_rmse(network, oracle_positions(network, obstructed))
    return scored_rmse(network, result.estimates) / best


def small(seed=1, **changes):
    return replace(preset("paper-grid", nodes=30, anchors=4, radio_range=32, seed=seed), **changes)


def with_readings(network, value):
    return replace(network, readings=replace(network.readings, value=value))


def test_the_papers_grid_is_solved_well_cheaply_and_honestly():
    result = locate(preset("paper-grid", seed=1))
    assert against_oracle(result) < 1.06
    assert result.summary["rounds"] <= 40
    assert result.summary["bytes"]["published"] / 109 <= 1500
    assert result.summary["status"] == {"anchor": 9, "located": 100}
    assert 0.85 <= ellipse_hits(result).mean() < 1
    assert result.summary["sigma"] == pytest.approx(0.5)
    assert not any("stated" in warning for warning in result.summary["warnings"])


def test_obstructed_links_are_found():
    network, obstructed = Field("", obstructed_share=0.1).draw(1)
    result = locate(network)
    assert against_oracle(result, obstructed) < 1.25
    assert result.links.suspect[obstructed].mean() >= 0.9
    assert result.links.suspect[~obstructed].mean() <= 0.02


def test_noise_and_offset_are_estimated_when_nothing_is_given():
    network = small(sigma=None, area=None, radio_range=None)
    result = locate(with_readings(network, network.readings.value + 1.5))
    assert result.summary["sigma"] == pytest.approx(0.5, rel=0.25)
    assert result.summary["range_offset"] == pytest.approx(1.5, abs=0.3)
    assert result.summary["rmse"] < 0.7


def test_an_understated_sigma_is_corrected():
    result = locate(small(sigma=0.1))
    assert result.summary["sigma"] == pytest.approx(0.5, rel=0.3)
    assert any("not by the stated 0.1 m" in warning for warning in result.summary["warnings"])
    assert against_oracle(result) < 1.5


def test_without_anchors_the_map_is_relative():
    result = locate(preset("paper-grid", nodes=30, anchors=0, radio_range=32, seed=1))
    assert result.summary["status"] == {"located": 30}
    assert result.summary["rmse"] < 0.5
    assert any("relative" in warning for warning in result.summary["warnings"])


def test_a_triangle_that_hangs_on_one_sensor_is_not_located():
    result = locate(preset("paper-grid", nodes=25, anchors=0))
    assert result.status["S2"] == result.status["S11"] == "unlocated"


def test_a_whole_network_behind_a_row_of_anchors_reports_its_mirror_image():
    rng = np.random.default_rng(1)
    anchors = np.array([[0.0, 0], [15, 0], [30, 0]])
    sensors = rng.uniform([0, 4], [30, 35], (20, 2))
    result = locate(simulate("row", anchors, sensors, None, 20, 0.1, rng))
    assert result.summary["status"] == {"anchor": 3, "ambiguous": 20}
    for belief, truth in zip(result.beliefs[3:], sensors, strict=True):
        assert np.linalg.norm(belief.modes - truth, axis=1).min() < 0.6


def test_uncertain_anchors_are_corrected():
    network = small()
    anchors = network.anchors.copy()
    anchors[0] += [3, 3]
    doubt = np.zeros(len(network))
    doubt[0] = 3
    result = locate(replace(network, anchors=anchors, anchor_sigma=doubt))
    assert result.status["A1"] == "anchor"
    assert np.linalg.norm(result.estimates[0] - network.truth[0]) < 1.2
    assert result.summary["rmse"] < 0.7


def test_three_dimensions():
    rng = np.random.default_rng(1)
    corners = np.array([[0.0, 0, 0], [20, 0, 10], [0, 20, 10], [20, 20, 0], [10, 10, 10]])
    area = np.array([[0.0, 0, 0], [20, 20, 10]])
    result = locate(simulate("hall", corners, rng.uniform(*area, (25, 3)), area, 14, 0.1, rng))
    assert against_oracle(result) < 1.1


def test_signal_strength():
    network, model = small(sigma=None, radio_range=None), PathLoss(-40, 3, 3)
    rssi = model.p0 - 10 * model.exponent * np.log10(network.link_lengths(network.truth))
    rssi += np.random.default_rng(1).normal(0, model.sigma_db, len(rssi))
    assert against_oracle(locate(replace(with_readings(network, rssi), path_loss=model))) < 1.4


def test_ranges_that_are_pure_noise_still_end_the_run():
    network = small()
    noise = np.random.default_rng(1).uniform(1, 30, len(network.links))
    result = locate(with_readings(network, noise))
    confident = [belief for belief in result.beliefs if belief.covariance.trace() < 1]
    assert [belief.status for belief in confident].count("located") <= 3
