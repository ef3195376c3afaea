"""The thin graph, its pseudo-junction tree, and exact inference in the cliques."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from boxloc.network.presets import preset
from boxloc.planning.briefing import brief
from boxloc_core.particles import thin_graph
from boxloc_core.particles.fans import Blade, fan_messages
from boxloc_core.particles.ngbp_plan import Part, plan_cliques


@pytest.fixture(params=[12.0, 18.0, 40.0], ids=["in parts", "sparse", "dense"])
def sensors(request):
    return brief(preset("paper-grid", nodes=60, radio_range=request.param)).sensors


def thinned(sensors):
    return thin_graph.thin_out(thin_graph.unknowns_graph(sensors), np.random.default_rng(0))


def test_the_thin_graph_spans_the_network_with_under_two_links_a_sensor(sensors):
    whole, thin = (
        nx.Graph(thin_graph.unknowns_graph(sensors)),
        nx.Graph(thinned(sensors).neighbours),
    )
    assert all(whole.has_edge(*link) for link in thin.edges)
    assert nx.number_connected_components(thin) == nx.number_connected_components(whole)
    assert nx.number_of_edges(nx.minimum_spanning_tree(whole)) < thin.size() < 2 * len(thin)


def test_the_cliques_hold_exactly_the_thin_links(sensors):
    thin = thinned(sensors)
    held = {frozenset(pair) for clique in thin.cliques() for pair in combinations(clique, 2)}
    assert held == set(map(frozenset, nx.Graph(thin.neighbours).edges))


def test_the_tree_is_a_maximum_spanning_tree_of_the_cluster_graph(sensors):
    tree = thin_graph.junction_tree(thinned(sensors))
    clusters = nx.Graph()
    clusters.add_weighted_edges_from((a, b, len({*a} & {*b})) for a, b in combinations(tree, 2))
    weight = sum(len({*clique} & {*before}) for clique, before in tree.items() if before)
    assert weight == nx.maximum_spanning_tree(clusters).size("weight")


def test_the_plan_answers_each_sensor_once_and_counts_each_thin_link(sensors):
    thin = thinned(sensors)
    parts = list(map(Part.from_plan, plan_cliques(sensors, np.random.default_rng(0))))
    answered, links = [], set()
    for holder, part in enumerate(parts):
        for seat in part.seats:
            links.add(frozenset((holder, seat.member)))
            answered += [(seat.member, holder)] * seat.answered
            if seat.before is not None:
                other = part.seats[seat.before].member
                assert parts[seat.member].sibling == other or parts[other].sibling == seat.member
                links.add(frozenset((seat.member, other)))
    assert sorted(answered) == sorted(thin.parent.items())
    assert links == set(map(frozenset, nx.Graph(thin.neighbours).edges))


@pytest.mark.parametrize(
    ("graph", "share"), [(nx.path_graph(5), 1), (nx.cycle_graph(3), 1), (nx.cycle_graph(4), 3 / 4)]
)
def test_a_loop_without_a_chord_breaks_the_running_intersection(graph, share):
    thin = thin_graph.thin_out(nx.to_dict_of_lists(graph), np.random.default_rng(0))
    assert thin_graph.running_intersection_share(thin_graph.junction_tree(thin)) == share


def test_a_fan_agrees_with_summing_over_every_combination():
    rng = np.random.default_rng(0)
    tables, weights, braces = rng.random((5, 4, 3)), rng.random((5, 3)), rng.random((5, 3, 3))
    holder = rng.random(4)
    befores = [None, 0, 1, 0, None]
    blades = [
        Blade(tables[k], weights[k], before, None if before is None else braces[k])
        for k, before in enumerate(befores)
    ]
    to_holder, to_members = fan_messages(blades, np.log(holder))

    factors = [holder, *tables, *weights, *braces[1:4]]
    axes = "h,ha,hb,hc,hd,he,a,b,c,d,e,ba,cb,da"
    for axis, own, logs in zip("habcde", [holder, *weights], [to_holder, *to_members], strict=True):
        exact, found = np.einsum(f"{axes}->{axis}", *factors), own * np.exp(logs)
        assert found / found.sum() == pytest.approx(exact / exact.sum())
