"""Each usual trouble gets the right answer from a run, and a message with cause and remedy."""

import numpy as np
import pytest

import boxloc
from boxloc.diagnosis import diagnose
from support.sites import measured, write_site

IN_A_LINE = {"A": (0, 0), "B": (6, 0), "C": (12, 0)}
IN_A_PLANE = {"A": (0, 0, 0), "B": (8, 0, 0), "C": (8, 6, 0), "D": (0, 6, 0)}


def solved(network):
    return boxloc.run(network, backend="inproc", seed=1)


def warned(result):
    return " ".join(result.summary["warnings"])


def places(result, node):
    return np.array(sorted(result.beliefs[result.network.numbers[node]].modes, key=lambda p: p[-1]))


def under_a_ceiling(**settings):
    return boxloc.from_arrays("NNNN", "ABCD", [5.385] * 4, anchors=IN_A_PLANE, **settings)


def test_anchors_in_a_line_leave_two_places():
    result = solved(boxloc.from_arrays("NNN", "ABC", [5, 3.606, 8.544], anchors=IN_A_LINE))
    assert result.status["N"] == "ambiguous"
    assert places(result, "N") == pytest.approx(np.array([[4, -3], [4, 3]]), abs=0.3)
    assert "A, B and C lie in a line" in warned(result)
    assert "both (4, 3) and (4, -3)" in warned(result)


def test_anchors_in_a_plane_leave_two_heights():
    result = solved(under_a_ceiling())
    assert result.status["N"] == "ambiguous"
    assert places(result, "N") == pytest.approx(np.array([[4, 3, -2], [4, 3, 2]]), abs=0.3)
    assert "lie in a plane" in warned(result)
    assert "both (4, 3, 2) and (4, 3, -2)" in warned(result)
    assert "--heights" in warned(result)


@pytest.mark.parametrize("known", [{"heights": {"N": 2}}, {"area": [(0, 0, 0), (8, 6, 3)]}])
def test_heights_or_an_area_settle_the_side(known):
    network = under_a_ceiling(**known)
    result = solved(network)
    assert result.status["N"] == "located"
    assert result.positions["N"] == pytest.approx([4, 3, 2], abs=0.3)
    assert not diagnose(network)


def test_one_anchor_leaves_a_ring():
    result = solved(boxloc.from_arrays("A", "N", [5], anchors={"A": (0, 0)}))
    assert result.status == {"A": "anchor", "N": "unlocated"}
    assert "ring of radius 5 m" in warned(result)


def test_ranges_that_cannot_span_their_anchors():
    result = solved(boxloc.from_arrays("NN", "AB", [10, 15], anchors={"A": (0, 0), "B": (300, 0)}))
    assert result.status["N"] != "located"
    assert "A and B are 300 m apart" in warned(result)
    assert "only 25 m: these cannot both be true" in warned(result)


def test_degrees_taken_for_metres_and_the_remedy(tmp_path):
    folder = write_site(
        tmp_path,
        ranges="a,b,distance\nN,A,13.2\nN,B,13.2\nN,C,13.2",
        anchors="id,x,y\nA,49.87,8.65\nB,49.8702,8.65\nC,49.87,8.6502",
    )
    assert "probably degrees" in warned(solved(boxloc.load(folder)))
    assert "--columns lat=x,lon=y" in diagnose(boxloc.load(folder))[0]
    mended = boxloc.load(folder, columns="lat=x,lon=y")
    assert not diagnose(mended)
    assert solved(mended).positions["N"] == pytest.approx([7.19, 11.12], abs=0.3)


def test_wild_readings_are_dropped_and_counted():
    network = boxloc.from_arrays("AAAAA", "NNNNN", [2.01, 1.98, 47, -3, 2.03])
    assert network.links.distance.tolist() == [2.01]
    assert any(m.startswith("Dropped 2 readings of 5") and "A–N" in m for m in diagnose(network))


def test_directions_that_disagree_flag_the_link():
    result = solved(boxloc.from_arrays("ab", "ba", [1.1, 7.3]))
    assert result.links.suspect.tolist() == [True]
    assert "a to b reads 1.1 m, but b to a reads 7.3 m" in warned(result)


def test_a_link_with_no_usable_reading_is_named():
    network = boxloc.from_arrays("AAB", "BBC", [0, -1, 4])
    assert len(network.links) == 1
    assert any("only zero or negative readings (2 in all): A–B" in m for m in diagnose(network))


def test_a_part_without_an_anchor_is_not_located():
    anchors = {"A": (0, 0), "B": (10, 0), "C": (0, 10)}
    result = solved(measured(anchors, {"N": (3, 4), "P": (5, 5), "Q": (7, 5)}, "NA NB NC PQ"))
    assert [result.status[node] for node in "NPQ"] == ["located", "unlocated", "unlocated"]
    assert "P and Q cannot be located" in warned(result)
