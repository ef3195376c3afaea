"""`survey` from odometry, bearings and time differences."""

import csv
import math

import numpy as np
import pytest

import boxloc
from boxloc.results.scoring import align
from support.poses import CORNERS, Tables, direction, table, written

OTHERS = {"P": (3, 4), "Q": (7, 6)}


def places(result, names):
    return np.array([result.beliefs[result.network.numbers[name]].position for name in names])


def test_a_robot_maps_anchors_that_nobody_taped_and_not_as_a_mirror_image(tmp_path):
    log = Tables(seconds=19)
    result = boxloc.survey(written(tmp_path, odometry=log.odometry(), ranges=log.ranges("ABD")))
    assert places(result, "ABD") == pytest.approx(np.array([[0, 0], [10, 0], [0, 10]]), abs=0.25)
    assert result.summary["status"] == {"located": 4}
    assert "relative, with A at the origin: B lies along +x" in result.summary["relative_frame"]
    assert "Taken to move" in result.summary["warnings"][0]


def test_still_nodes_are_placed_by_bearings_and_get_their_headings(command, tmp_path):
    site, headings = CORNERS | OTHERS, {"A": 0.0, "B": 1.0, "P": -2.0}
    rows = [
        (a, b, direction(site[a], site[b]) - own)
        for a, own in headings.items()
        for b in site
        if b != a
    ]
    anchors = Tables().anchors("AB", A=0)
    folder, out = (
        written(tmp_path, bearings=table("a,b,azimuth", rows), anchors=anchors),
        tmp_path / "out",
    )
    assert command("survey", folder, "--out", out)[0] == 0
    found = {row["id"]: row for row in csv.DictReader((out / "anchors.csv").open())}
    for name, (x, y) in site.items():
        assert (float(found[name]["x"]), float(found[name]["y"])) == pytest.approx((x, y), abs=0.02)
    assert {name: float(found[name]["heading"]) for name in headings} == pytest.approx(
        headings, abs=0.01
    )
    assert boxloc.load(folder, anchors=out / "anchors.csv").headings["P"] == pytest.approx(
        -2, abs=0.01
    )


def test_a_still_node_that_two_places_fit_is_ambiguous(tmp_path):
    ranges = table(
        "a,b,distance", [("P", name, math.dist(OTHERS["P"], CORNERS[name])) for name in "AB"]
    )
    ranges += f"Q,A,{math.dist(OTHERS['Q'], CORNERS['A'])}\n"
    bearings = table("a,b,azimuth", [("A", "Q", direction(CORNERS["A"], OTHERS["Q"]))])
    anchors = Tables().anchors("AB", A=0)
    result = boxloc.survey(written(tmp_path, ranges=ranges, bearings=bearings, anchors=anchors))
    p, q = (result.beliefs[result.network.numbers[name]] for name in "PQ")
    assert (p.status, q.status) == ("ambiguous", "located")
    assert sorted(p.modes[:, 1]) == pytest.approx([-4, 4], abs=0.1)


@pytest.mark.system
def test_bearings_alone_do_not_claim_a_size(tmp_path):
    bearings = Tables(seconds=19).bearings(A=0, B=1, C=2, D=3)
    result = boxloc.survey(written(tmp_path, bearings=bearings), moving=["r"])
    assert set(result.summary["status"]) == {"unlocated"}
    assert any("cannot tell a map from a larger one" in one for one in result.summary["warnings"])


@pytest.mark.system
def test_a_mowers_beacons_are_found_with_none_given(data, tmp_path):
    source = data / "fusion" / "plaza2"
    tables = {name: (source / f"{name}.csv").read_text() for name in ("ranges", "odometry")}
    result, taped = (
        boxloc.survey(written(tmp_path, **tables), moving=["mower"]),
        boxloc.load(source),
    )
    true = taped.anchors[taped.is_anchor]
    found = places(result, np.array(taped.ids)[taped.is_anchor])
    assert np.linalg.norm(align(found, true, np.ones(4)) - true, axis=1).max() < 0.3
