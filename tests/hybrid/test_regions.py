"""How networks are cut into regions, and that the regions' answers fit together."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.bench.accuracy import scored_rmse
from boxloc.bench.coverage import ellipse_hits
from boxloc.bench.oracle import oracle_positions
from boxloc.network.presets import preset
from boxloc.planning.briefing import brief
from boxloc_core.hybrid import leader, regions, reports
from boxloc_core.hybrid.plan import read_plan


def planned(network):
    """The sensors, each one's home region, and each region's members."""
    sensors, members = brief(network).sensors, defaultdict(set)
    packed = zip(sensors, regions.plan_regions(sensors, None), strict=True)
    plans = [read_plan(replace(sensor, plan=plan)).memberships for sensor, plan in packed]
    for number, plan in enumerate(plans):
        for membership in plan:
            members[membership.region].add(number)
    return sensors, [plan[0].region for plan in plans], members


def tags(count):
    places = np.random.default_rng(0).random((count, 2)) * 20
    anchors = {"A": (0, 0), "B": (20, 0), "C": (20, 20), "D": (0, 20)}
    rows = [
        (f"T{n}", key, np.hypot(*tag - at))
        for n, tag in enumerate(places)
        for key, at in anchors.items()
    ]
    return boxloc.from_arrays(*zip(*rows, strict=True), anchors=anchors)


@pytest.mark.parametrize("network", [preset("paper-grid", nodes=3000), tags(1000)])
def test_with_enough_anchors_regions_stay_small_and_hold_all_that_a_sensor_hears(network):
    sensors, homes, members = planned(network)
    assert max(map(len, members.values())) <= 400
    for sensor, home in zip(sensors, homes, strict=True):
        assert network.is_anchor[list(members[home])].sum() >= 4
        assert sensor.anchor is not None or members[home] >= set(sensor.ranges.neighbours.tolist())


def test_a_network_with_few_anchors_is_one_region_until_it_is_too_large(monkeypatch):
    network = preset("paper-grid", nodes=900, anchors=4)
    assert len(planned(network)[2]) == 1
    monkeypatch.setattr(regions, "LARGEST", 400)
    assert max(map(len, planned(network)[2].values())) <= 400


def ratio(result):
    network = result.network
    return scored_rmse(network, result.estimates) / scored_rmse(network, oracle_positions(network))


@pytest.mark.system
def test_several_regions_come_near_one_fit_of_the_whole():
    network = preset("paper-grid", nodes=300, anchors=25, seed=1)
    assert len(planned(network)[2]) > 1
    result = boxloc.run(network, backend="inproc")
    assert result.summary["converged"]
    assert ratio(result) < 1.05
    assert 0.9 <= ellipse_hits(result).mean() <= 0.99


def test_sensors_make_up_for_the_links_that_they_did_not_report(monkeypatch):
    monkeypatch.setattr(reports, "MOST_LINKS", 200)
    monkeypatch.setattr(reports, "LEAST_SHARE", 1)
    result = boxloc.run(preset("paper-grid", nodes=40, radio_range=99, seed=1), backend="inproc")
    assert result.summary["status"] == {"anchor": 9, "located": 40}
    assert ratio(result) < 1.1


def test_a_search_that_is_given_up_has_not_converged(monkeypatch):
    monkeypatch.setattr(leader, "MOST_STEPS", 0)
    result = boxloc.run(boxloc.load("tunnel", seed=1), backend="inproc")
    assert not result.summary["converged"]
    assert result.summary["status"]["unlocated"] > 0
    assert any("given up" in warning for warning in result.summary["warnings"])
