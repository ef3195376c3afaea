"""Algorithms 1 to 3 of Haj Chhadé et al., against answers worked out on paper."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

from boxloc import BoxSet, Interval
from boxloc_core.box_bp.algorithms import cut_back, multiply, partial_beliefs, propagate, reweigh
from boxloc_core.box_bp.grid import BoxGrid
from boxloc_core.box_bp.messages import Evidence
from boxloc_core.box_bp.rings import ring_densities
from boxloc_core.box_bp.squares import fuse_squares
from boxloc_core.intervals.functions import contract_boxes, map_boxes


def mixture(*parts):
    """From pairs of a weight and a box, which is written as one (lo, hi) for each axis."""
    weights, boxes = zip(*parts, strict=True)
    return BoxSet(np.array(boxes, dtype=float).transpose(0, 2, 1), np.array(weights, dtype=float))


def assert_same(found, expected):
    assert_allclose(found.boxes, expected.boxes)
    assert_allclose(found.weights, expected.weights)


def test_algorithm_1_weighs_each_intersection_by_the_densities_and_its_volume():
    first = mixture((0.5, [(0, 2), (0, 2)]), (0.5, [(2, 6), (0, 2)]))
    second = mixture((0.75, [(1, 3), (1, 3)]), (0.25, [(9, 10), (0, 1)]))
    # 0.5 · 0.75 · 1 / (4 · 4) against 0.5 · 0.75 · 1 / (8 · 4); the far box meets nothing.
    expected = mixture((2 / 3, [(1, 2), (1, 2)]), (1 / 3, [(2, 3), (1, 2)]))
    assert_same(multiply(first, second), expected)


def test_algorithm_1_sums_coincident_boxes():
    first = mixture((0.5, [(0, 4)]), (0.25, [(0, 2)]), (0.25, [(1.5, 2.5)]))
    # On [1, 2]: 0.5 / 4 + 0.25 / 2 = 1/4. On [1.5, 2]: 0.25 · 0.5 = 1/8.
    expected = mixture((2 / 3, [(1, 2)]), (1 / 3, [(1.5, 2)]))
    assert_same(multiply(first, mixture((1, [(1, 2)]))), expected)


def test_algorithm_1_gives_nothing_for_boxes_that_only_touch():
    assert len(multiply(mixture((1, [(0, 1)])), mixture((1, [(1, 2)]), (1, [(5, 6)])))) == 0


def test_algorithm_2_contracts_and_weighs_by_the_share_that_is_left():
    particles = mixture((0.25, [(0, 2)]), (0.5, [(2, 10)]), (0.25, [(10, 12)]))
    # x² in [1, 16] leaves half of the first box, a quarter of the second and none of the third.
    observed = partial(contract_boxes, lambda x: x**2, Interval(1, 16))
    assert_same(reweigh(particles, observed), mixture((0.5, [(1, 2)]), (0.5, [(2, 4)])))


def test_algorithm_3_leaves_out_each_message_in_turn():
    messages = [mixture((1, [span])) for span in [(0, 6), (2, 8), (3, 12)]]
    rows = partial_beliefs(mixture((1, [(-9, 9)])), messages, lambda boxes: boxes, count=9)
    assert [row.boxes.ravel().tolist() for row in rows] == [[3, 8], [3, 6], [2, 6], [3, 6]]


def test_algorithm_3_passes_over_a_message_that_would_leave_nothing():
    messages = [mixture((1, [(0, 6)])), mixture((1, [(7, 8)]))]
    rows = partial_beliefs(mixture((1, [(-9, 9)])), messages, lambda boxes: boxes, count=9)
    assert [row.boxes.ravel().tolist() for row in rows] == [[7, 8], [0, 6], [0, 6]]


def test_algorithm_3_moves_each_box_with_its_weight():
    particles = mixture((0.25, [(0, 1)]), (0.75, [(1, 4)]))
    message = propagate(particles, partial(map_boxes, lambda x: 2 * x + Interval(-1, 1)))
    assert_same(message, mixture((0.25, [(-1, 3)]), (0.75, [(1, 9)])))


def test_cutting_back_keeps_the_weight_of_each_cell():
    particles = mixture((0.5, [(0, 1)]), (0.25, [(1, 3)]), (0.25, [(3, 4)]))
    assert_same(cut_back(particles, 2), mixture((0.625, [(0, 2)]), (0.375, [(2, 4)])))


def test_a_range_makes_a_square_that_reaches_its_upper_bound():
    senders = np.array([[[[0.0, 0.0], [1.0, 1.0]]], [[[8.0, 0.0], [8.0, 0.0]]]])
    evidence = Evidence(senders, np.ones((2, 1)), np.array([4.0, 3.0]), np.array([5.0, 4.0]))
    boxes, _ = fuse_squares(evidence, np.array([[-20.0, -20.0], [20.0, 20.0]]), count=1)
    assert boxes[:, 0].tolist() == [[[4, -4], [12, 4]], [[-5, -5], [6, 6]], [[4, -4], [6, 4]]]


def test_a_ring_keeps_its_hole():
    evidence = Evidence(np.zeros((1, 1, 2, 1)), np.ones((1, 1)), np.array([3.0]), np.array([5.0]))
    cells = BoxGrid.over(np.array([[-4.0], [8.0]]), 6)
    assert_allclose(ring_densities(cells, evidence), [[0.5, 0, 0, 0.5, 0.5, 0]], atol=1e-6)
