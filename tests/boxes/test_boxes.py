"""The geometry of boxes and weighted box sets."""

import numpy as np
import pytest

from boxloc_core import boxes as bx
from boxloc_core.boxes import BoxSet

A = np.array([[0.0, 0.0], [4.0, 2.0]])
B = np.array([[3.0, 1.0], [5.0, 6.0]])
FAR = np.array([[7.0, 6.0], [8.0, 7.0]])


def scattered(count, dim):
    points = np.random.default_rng(dim).uniform(0, 50, (count, dim))
    return bx.from_corners(points, points + 1)


def test_intersection_hull_and_volume():
    assert bx.intersect(A, B).tolist() == [[3, 1], [4, 2]]
    assert bx.hull(np.array([A, B])).tolist() == [[0, 0], [5, 6]]
    assert bx.volumes(np.array([A, B])).tolist() == [8, 10]


def test_boxes_apart_on_both_axes_meet_in_no_volume():
    assert bx.is_empty(bx.intersect(A, FAR))
    assert bx.volumes(bx.intersect(A, FAR)) == 0


def test_bisection_cuts_the_longest_side():
    assert bx.bisect(np.array([A, B])).tolist() == [
        [[0, 0], [2, 2]],
        [[2, 0], [4, 2]],
        [[3, 1], [5, 3.5]],
        [[3, 3.5], [5, 6]],
    ]


def test_nearest_and_farthest_distance():
    nearest, farthest = bx.squared_distance_bounds(A, np.array([B, FAR]))
    assert nearest.tolist() == [0, 3**2 + 4**2]
    assert farthest.tolist() == [5**2 + 6**2, 8**2 + 7**2]


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
def test_merged_boxes_cover_the_originals_and_keep_their_weight(dim):
    boxes = scattered(200, dim)
    merged = BoxSet(boxes, np.arange(1.0, 201)).merged(9)
    assert len(merged) == 9
    assert merged.weights.sum() == 200 * 201 / 2
    for lo, hi in boxes:
        assert (bx.contains(merged.boxes, lo) & bx.contains(merged.boxes, hi)).any()


def test_merging_keeps_a_small_distant_group_apart():
    merged = bx.merge(np.concatenate([scattered(100, 2), [A + 500]]), 3)
    assert (A + 500).tolist() in merged.tolist()


def test_each_row_merges_only_what_it_weighs():
    weights = np.array([[1.0, 2.0, 0.0], [0.0, 0.0, 5.0], [0.0, 0.0, 0.0]])
    boxes, totals = bx.merge_each(np.array([A, B, FAR]), weights, 1)
    assert boxes[:2, 0].tolist() == [[[0, 0], [5, 6]], FAR.tolist()]
    assert totals.tolist() == [[3], [5], [0]]


def test_groups_join_through_chains_and_across_small_gaps():
    chain = np.array([A + np.array([4.0 * step, 0.0]) for step in (0, 3, 1, 2, 5)])
    assert bx.touching_groups(chain).tolist() == [0, 0, 0, 0, 1]
    assert bx.touching_groups(chain, gap=4).tolist() == [0] * 5


def test_the_halves_of_a_box_have_its_mean_and_covariance():
    halves = BoxSet.uniform(bx.bisect(A[None]))
    assert halves.mean.tolist() == [2, 1]
    assert halves.covariance == pytest.approx(np.diag([16 / 12, 4 / 12]))
