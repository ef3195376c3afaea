"""Networks small enough that the right answer, or the lack of one, can be seen by eye."""

import numpy as np
import pytest

import boxloc

SQUARE = {"A": (0, 0), "B": (10, 0), "C": (10, 10), "D": (0, 10)}


def locate(anchors, ranges, **site):
    a, b, distance = zip(*ranges, strict=True)
    result = boxloc.run(
        boxloc.from_arrays(a, b, distance, anchors=anchors, **site), backend="inproc"
    )
    assert result.summary["converged"]
    return result


def exact_ranges(anchors, position, name="N"):
    return [(name, key, np.linalg.norm(np.subtract(at, position))) for key, at in anchors.items()]


def belief(result, name="N"):
    return result.beliefs[result.network.numbers[name]]


def modes(result, name="N"):
    assert result.status[name] == "ambiguous"
    found = belief(result, name).modes
    assert result.positions[name] == pytest.approx(found[0])
    return found[np.argsort(found[:, -1])]


@pytest.mark.parametrize("unit", [1e-3, 1.0, 1e3])
def test_exact_ranges_give_the_exact_place_at_any_scale(unit):
    anchors = {key: np.multiply(at, unit) for key, at in SQUARE.items()}
    result = locate(anchors, exact_ranges(anchors, (3 * unit, 4 * unit)))
    assert result.status["N"] == "located"
    assert result.positions["N"] / unit == pytest.approx([3, 4], abs=0.005)


def test_anchors_in_a_line_give_both_mirror_images():
    anchors = {"A": (0, 0), "B": (6, 0), "C": (12, 0)}
    result = locate(anchors, [("N", "A", 5), ("N", "B", 3.606), ("N", "C", 8.544)])
    assert modes(result) == pytest.approx(np.array([[4, -3], [4, 3]]), abs=0.02)


def test_anchors_in_a_plane_give_both_heights_unless_the_area_settles_it():
    anchors = {"A": (0, 0, 0), "B": (8, 0, 0), "C": (8, 6, 0), "D": (0, 6, 0)}
    ranges = [("N", key, 5.385) for key in anchors]
    both = np.array([[4, 3, -2], [4, 3, 2]])
    assert modes(locate(anchors, ranges)) == pytest.approx(both, abs=0.02)
    indoors = locate(anchors, ranges, area=[[0, 0, 0], [8, 6, 3]])
    assert indoors.status["N"] == "located"
    assert indoors.positions["N"] == pytest.approx([4, 3, 2], abs=0.02)


def test_two_links_give_two_places_though_other_anchors_exist():
    two = {key: SQUARE[key] for key in "AB"}
    result = locate(SQUARE, exact_ranges(two, (3, -4)) + exact_ranges(SQUARE, (5, 6), "M"))
    assert modes(result) == pytest.approx(np.array([[3, -4], [3, 4]]), abs=0.05)


def test_silence_settles_two_links_when_the_radio_range_is_known():
    anchors = {"A": (0, 0), "B": (6, 0), "C": (3, 6)}
    ranges = [("N", "A", 5), ("N", "B", 5), ("A", "C", 6.708), ("B", "C", 6.708), ("A", "B", 6)]
    result = locate(anchors, ranges, radio_range=7, sigma=0.1)
    assert result.status["N"] == "located"
    assert result.positions["N"] == pytest.approx([3, -4], abs=0.02)


def test_one_anchor_leaves_a_ring():
    result = locate({"A": (0, 0)}, [("N", "A", 5)])
    assert result.status["N"] == "unlocated"
    boxes = belief(result).boxes
    for angle in np.linspace(0, 6, 12):
        point = 5 * np.array([np.cos(angle), np.sin(angle)])
        assert ((boxes[:, 0] <= point) & (point <= boxes[:, 1])).all(axis=1).any()


@pytest.mark.parametrize("site", [{}, {"sigma": 0.1}])
@pytest.mark.parametrize(
    ("anchors", "distances"),
    [
        ({"A": (0, 0), "B": (300, 0)}, [10, 15]),
        ({"A": (0, 0), "B": (300, 0), "C": (0, 300)}, [10, 15, 12]),
        (SQUARE, [2, 2, 2, 2]),
    ],
)
def test_contradictory_ranges_give_no_confident_point(anchors, distances, site):
    ranges = [("N", key, distance) for key, distance in zip(anchors, distances, strict=True)]
    assert locate(anchors, ranges, **site).status["N"] != "located"


def test_a_part_without_anchors_is_unlocated():
    island = [("P", "Q", 3), ("Q", "R", 4), ("P", "R", 5)]
    result = locate(SQUARE, exact_ranges(SQUARE, (3, 4)) + island)
    assert [result.status[name] for name in "NPQR"] == ["located"] + 3 * ["unlocated"]


def test_nodes_without_a_usable_link_are_harmless():
    result = locate(SQUARE | {"E": (5, 20)}, [*exact_ranges(SQUARE, (3, 4)), ("P", "E", -1)])
    assert [result.status[name] for name in "NPE"] == ["located", "unlocated", "anchor"]


def test_a_part_that_can_turn_about_one_sensor_is_not_located():
    hanging = [("N", "P", 3), ("N", "Q", 4), ("P", "Q", 5)]
    result = locate(SQUARE, exact_ranges(SQUARE, (3, 4)) + hanging)
    assert [result.status[name] for name in "NPQ"] == ["located", "unlocated", "unlocated"]


def test_an_obstructed_link_is_flagged_and_does_no_harm():
    anchors = SQUARE | {"E": (5, -3)}
    ranges = exact_ranges(anchors, (3, 4))
    ranges[2] = ("N", "C", ranges[2][2] + 4)
    result = locate(anchors, ranges, sigma=0.1)
    assert result.positions["N"] == pytest.approx([3, 4], abs=0.02)
    assert belief(result).suspects == (result.network.numbers["C"],)


def test_known_heights_are_taken_out_of_the_ranges():
    lifted = {key: (*at, 4.0) for key, at in SQUARE.items()}
    heights = dict.fromkeys(SQUARE, 4.0) | {"N": 1.0}
    result = locate(SQUARE, exact_ranges(lifted, (1, 2, 1)), heights=heights)
    assert result.positions["N"] == pytest.approx([1, 2, 1], abs=0.01)
