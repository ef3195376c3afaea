"""Too few anchors: the result has one frame of reference, and it is the user's where it can be."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.storage.tables import result_tables
from support.small_sites import CASES, SIGMA, scattered, site, solved


def worst_residual(result):
    return np.abs(result.links.residual).max()


def test_two_anchors_give_both_mirror_images_unless_an_area_settles_it():
    network = boxloc.load(CASES / "two-anchors-mixed-frames")
    result = solved(network)
    assert result.summary["relative_frame"] is None and worst_residual(result) < 0.15
    assert [result.status[node] for node in ("A0", "A2")] == ["anchor"] * 2
    for node in ("A3", "A4", "A5"):
        first, second = result.beliefs[network.numbers[node]].modes
        assert second == pytest.approx([first[0], 1 - first[1]], abs=0.1)
    result = solved(replace(network, area=np.array([[0.0, 0.0], [30.0, 20.0]])))
    assert result.summary["status"] == {"anchor": 2, "located": 4}
    assert result.positions["A3"] == pytest.approx([29.5, 17.5], abs=0.15)


@pytest.mark.parametrize("method", ["hybrid", "gbp", "box-bp", "nbp"])
@pytest.mark.parametrize("linked", [True, False])
def test_every_method_keeps_the_frame_of_two_anchors(method, linked):
    network = site(scattered(7, 2), 2, lambda a, b: linked or b > 1, sigma=SIGMA)
    result = solved(network, method)
    assert result.summary["status"] == {"anchor": 2, "ambiguous": 5}
    assert result.summary["fit"]["rms_residual"] < 3 * SIGMA
    for belief, truth in zip(result.beliefs[2:], network.truth[2:], strict=True):
        assert np.linalg.norm(belief.modes - truth, axis=1).min() < 0.5


@pytest.mark.parametrize(("dim", "anchors"), [(2, 1), (3, 1), (3, 2)])
def test_a_map_that_can_turn_holds_its_anchors(dim, anchors):
    network = site(scattered(8, dim), anchors, lambda a, b: b >= anchors)
    result = solved(network)
    assert result.summary["status"] == {"anchor": anchors, "located": 8 - anchors}
    assert (result.estimates[:anchors] == network.anchors[:anchors]).all()
    assert "holds A1" in result.summary["relative_frame"] and worst_residual(result) < 4 * SIGMA


def test_anchors_that_no_frame_can_hold_move_with_the_map():
    # No sensor hears both of them.
    network = site(scattered(12, 3), 2, lambda a, b: a > 1 or (b > 1 and b % 2 == a))
    result = solved(network)
    assert result.summary["status"] == {"located": 12} and worst_residual(result) < 4 * SIGMA
    assert "given positions are not used" in result.summary["relative_frame"]


def test_a_larger_part_without_anchors_does_not_take_the_frame():
    result = solved(site(scattered(9, 2), 2, lambda a, b: (a < 4) == (b < 4)))
    assert result.summary["status"] == {"anchor": 2, "ambiguous": 2, "unlocated": 5}
    assert result.summary["relative_frame"] is None


def test_a_map_that_can_turn_has_degrees_only_for_its_anchor():
    tables = result_tables(solved(site(scattered(5, 2), 1, geo_origin=(48.0, 11.0))))
    rows = csv.DictReader(tables["positions.csv"].splitlines())
    features = json.loads(tables["positions.geojson"])["features"]
    assert [row["id"] for row in rows if row["lat"] or row["lon"]] == ["A1"]
    assert [one["properties"]["id"] for one in features if one["geometry"]] == ["A1"]
