from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boxloc
from boxloc import Belief, Fault, Interval, Site, Status
from boxloc_core.boxes import contains, hull, widths
from boxloc_core.guaranteed.cautions import cautions
from boxloc_core.guaranteed.feasible import CoverRanges, narrow
from boxloc_core.guaranteed.method import GuaranteedOptions
from support.sites import measured

SQUARE = {"A": (0, 0), "B": (20, 0), "C": (0, 20), "D": (20, 20), "E": (10, -5)}


def run(network, faults=(), loss=0.0, **options):
    texts = {name: str(value) for name, value in options.items()}
    return boxloc.run(
        network, method="guaranteed", backend="inproc", faults=faults, loss=loss, options=texts
    )


def belief_of(result, node):
    return result.beliefs[result.network.numbers[node]]


def with_errors(place, errors):
    """One sensor that ranges to each anchor of the square."""
    distance = np.linalg.norm(np.array(list(SQUARE.values())) - place, axis=1) + errors
    return boxloc.from_arrays(["S"] * 5, SQUARE, distance, anchors=SQUARE)


@st.composite
def promises(draw):
    """A network whose errors lie on the very bounds that its options state, and its truth."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    dim, bound = draw(st.sampled_from([2, 3])), draw(st.sampled_from([0.001, 0.1, 2.0]))
    outliers, only_long = draw(st.integers(0, 2)), draw(st.booleans())
    corner = draw(st.sampled_from([0.0, -17.3, 5_432_109.87]))
    heights = dict(enumerate(rng.uniform(0, 9, 10))) if dim == 2 and draw(st.booleans()) else None
    truth = corner + rng.uniform(0, 30, (10, dim)).round(draw(st.sampled_from([0, 9])))
    in_space = np.column_stack([truth, list(heights.values())]) if heights else truth
    pairs = [(a, b) for a, b in combinations(range(10), 2) if b > 5 and rng.random() < 0.8]
    spare, distances = np.full(10, outliers), []
    for a, b in pairs:
        length, error = np.linalg.norm(in_space[a] - in_space[b]), bound * rng.choice([-1, 1])
        if spare[[a, b]].all() and rng.random() < 0.3:
            spare[[a, b]] -= 1
            error = rng.uniform(0 if only_long else -length, 20)
        distances.append(max(length + error, 1e-4))
    network = boxloc.from_arrays(
        *zip(*pairs, strict=True),
        distances,
        anchors=dict(enumerate(truth[:6])),
        heights=heights,
        area=[truth.min(axis=0), truth.max(axis=0)] if draw(st.booleans()) else None,
        ids=range(10),
    )
    return network, truth, {"bound": bound, "outliers": outliers, "only_long": only_long}


@settings(max_examples=25)
@given(promises(), st.sampled_from([1, 16]))
def test_the_boxes_always_hold_the_truth(promise, boxes):
    network, truth, options = promise
    result = run(network, boxes=boxes, **options)
    assert result.summary["converged"]
    for number, (belief, place) in enumerate(zip(result.beliefs, truth, strict=True)):
        links = network.links
        to_anchors = ((links.b == number) & network.is_anchor[links.a]).sum()
        if belief.boxes is None:
            assert network.area is None and to_anchors <= options["outliers"]
        else:
            assert contains(belief.boxes, place).any()


def test_the_guarantee_outlasts_faults():
    field = boxloc.load("paper-grid", nodes=25, seed=3)
    bound = np.abs(field.links.distance - field.link_lengths(field.truth)).max()
    faults = [Fault("kill", "S1,S2,S3", 3), Fault("restart", "S1", 30)]
    result = run(field, faults, loss=0.2, bound=bound)
    assert result.status["S1"] == "located"
    for belief, place in zip(result.beliefs, field.truth, strict=True):
        assert contains(belief.boxes, place).any()


def test_the_boxes_are_about_as_small_as_the_bound():
    belief = belief_of(run(with_errors((6, 9), 0), bound=0.1), "S")
    assert belief.status == "located"
    assert widths(hull(belief.boxes)).max() < 0.35


def test_an_allowed_outlier_is_outvoted_and_named():
    result = run(with_errors((6, 9), [0, 4, 0, 0, 0]), bound=0.1, outliers=1)
    assert result.positions["S"] == pytest.approx([6, 9], abs=0.1)
    assert belief_of(result, "S").suspects == (result.network.numbers["B"],)


def test_bounds_that_prove_false_withdraw_the_boxes_of_all_who_relied_on_them():
    sensors = {"S": (6, 9), "T": (9, 12), "U": (15, 4)}
    network = measured(SQUARE, sensors, "SA SB SC SD ST TC TD UA UB UC")
    network.readings.value[0] += 4
    result = run(network, bound=0.1)
    assert [result.status[node] for node in sensors] == ["unlocated", "unlocated", "located"]
    assert [belief_of(result, node).boxes is None for node in sensors] == [True, True, False]
    assert "no boxes for 2 of the sensors" in result.summary["warnings"][-1]


def test_a_mirror_image_is_never_dropped():
    result = run(measured(SQUARE, {"S": (6, 9)}, "SA SB"), bound=0.1)
    assert result.status["S"] == "ambiguous"
    assert contains(belief_of(result, "S").boxes, np.array([6, -9])).any()


@given(st.floats(-1e3, 1e3), st.floats(-1e9, 1e9))
def test_the_shift_to_the_users_frame_rounds_outward(at, by):
    belief = Belief(Status.LOCATED, np.zeros(1), np.eye(1), boxes=np.full((1, 2, 1), at))
    lo, hi = belief.shifted(np.array([by])).boxes.ravel().tolist()
    assert lo <= Fraction(at) + Fraction(by) <= hi


@pytest.mark.parametrize(
    ("site", "boxes", "said"),
    [
        ({"sigma_given": False}, np.zeros((1, 2, 1)), "only a guess"),
        ({"relative": True}, np.zeros((1, 2, 1)), "relative map"),
        ({}, None, "no boxes for 1 of"),
    ],
)
def test_a_missing_guarantee_is_explained(site, boxes, said):
    site = Site(np.zeros(1), np.ones(1), sigma=1.0, **site)
    belief = Belief(Status.UNLOCATED, np.zeros(1), np.eye(1), boxes=boxes)
    (caution,) = cautions(site, GuaranteedOptions(), [belief])
    assert said in caution


def test_narrowing_ends_where_floats_are_too_coarse_to_halve_a_leaf():
    near, far = 2.0**40, np.nextafter(2.0**40, np.inf)
    leaf, place = np.array([[[near, 0], [far, 0]]]), np.array([far, 0])
    touching = Interval(np.zeros(1), np.zeros(1))
    rings = CoverRanges(
        np.array([[place, place]]), np.array([0]), touching, outliers=0, only_long=False
    )
    assert contains(narrow(leaf, rings, most=256, finest=1e-6), place).any()
