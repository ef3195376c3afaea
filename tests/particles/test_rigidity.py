"""The pebble game against the rank of the rigidity matrix."""

from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from boxloc.network.rigidity import held_by, is_rigid, rigid_components

NODES = 9
PLACES = np.random.default_rng(0).random((NODES, 2))
PAIRS = list(combinations(range(NODES), 2))
graphs = st.integers(1, 22).flatmap(lambda size: st.permutations(PAIRS).map(lambda p: p[:size]))


def rank(edges):
    matrix = np.zeros((len(edges), NODES, 2))
    for row, (a, b) in enumerate(edges):
        matrix[row, a], matrix[row, b] = PLACES[a] - PLACES[b], PLACES[b] - PLACES[a]
    return np.linalg.matrix_rank(matrix.reshape(len(edges), -1))


@given(graphs)
def test_a_graph_is_rigid_when_its_rigidity_matrix_has_full_rank(edges):
    assert is_rigid(NODES, edges) == (rank(edges) == 2 * NODES - 3)


@given(graphs)
def test_two_nodes_share_a_component_when_a_link_between_them_would_add_nothing(edges):
    together = {pair for part in rigid_components(edges) for pair in combinations(sorted(part), 2)}
    assert together == {pair for pair in PAIRS if rank([*edges, pair]) == rank(edges)}


def test_two_triangles_on_a_hinge_are_two_components():
    bow_tie = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4)]
    assert sorted(map(sorted, rigid_components(bow_tie))) == [[0, 1, 2], [2, 3, 4]]


def test_anchors_hold_a_node_with_two_links_but_not_one_with_one():
    assert held_by([0, 1, 2], [(0, 3), (2, 3), (3, 4)]) == {0, 1, 2, 3}


def test_one_anchor_holds_nothing():
    assert held_by([0], [(0, 1), (1, 2), (0, 2)]) == {0}
