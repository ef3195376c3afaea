"""Networks to and from folders, .pyfg, arrays and graphs."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import boxloc
from support.sites import assert_same_network, measured, write_site

PYFG = """\
VERTEX_XY L0 0 0
VERTEX_XY L1 6 0
VERTEX_XY L2 3 4
VERTEX_XY:PRIOR 0.0 L0 0.01 0 0.04 0 0.04
VERTEX_XY:PRIOR 0.0 L1 6 0 0 0 0
EDGE_RANGE 0.0 L0 L2 5.1 0.25
EDGE_RANGE 1.5 L2 L1 4.9 0.01
"""
IN_SPACE = measured({"A": (0, 0, 1), "B": (5, 0, 2)}, {"N": (1, 2, 3)}, anchor_sigma=0.5)


def from_pyfg(folder, text):
    (folder / "site.pyfg").write_text(text)
    return boxloc.load(folder / "site.pyfg")


def test_pyfg_gives_variances_priors_and_the_truth(tmp_path):
    network = from_pyfg(tmp_path, PYFG)
    assert network.links.sigma.tolist() == [0.5, 0.1]
    assert network.anchors[:2].tolist() == [[0.01, 0], [6, 0]]
    assert network.anchor_sigma.tolist() == [0.2, 0, 0]
    assert network.truth.tolist() == [[0, 0], [6, 0], [3, 4]]
    assert not network.is_anchor[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("VERTEX_SE2 0.0 A0 0 0 0", "static networks"),
        ("VERTEX_XYZ L3 0 0 0", "XY and XYZ are mixed"),
        ("EDGE_RANGE L0 L1 6 0.1", "takes time a b distance variance"),
        ("EDGE_RANGE 0 L0 L1 6 -0.1", "variance is negative"),
    ],
)
def test_a_bad_pyfg_line_is_named(line, message, tmp_path):
    with pytest.raises(boxloc.InputError, match=f"line 8: .*{message}"):
        from_pyfg(tmp_path, PYFG + line)


@pytest.mark.parametrize("network", [boxloc.load("paper-grid", nodes=20), IN_SPACE])
def test_pyfg_reads_back(network, tmp_path):
    boxloc.write_network(network, tmp_path / "site.pyfg")
    again = boxloc.load(tmp_path / "site.pyfg")
    assert (again.ids, again.radio_range) == (network.ids, network.radio_range)
    assert again.links.sigma == pytest.approx(network.sigma)
    for field in ("anchors", "anchor_sigma", "area"):
        np.testing.assert_equal(getattr(again, field), getattr(network, field))
    np.testing.assert_equal(again.links.distance, network.links.distance)


def test_pyfg_keeps_the_rules_of_pyfactorgraph_and_the_users_ids(tmp_path):
    ends = ["Room 1", "L0", "=x"], ["L0", "=x", "Room 1"]
    network = boxloc.from_arrays(*ends, [3, 4, 5], anchors={"L0": (1, 2)})
    network = replace(network, readings=replace(network.readings, sigma=np.array([0.1, np.nan, 2])))
    boxloc.write_network(network, tmp_path / "site.pyfg")
    lines = [line.split(" ") for line in (tmp_path / "site.pyfg").read_text().splitlines()]
    assert [line[:2] for line in lines[:3]] == [["VERTEX_XY", f"L{n}"] for n in range(3)]
    assert [line[0] for line in lines[3:]] == ["VERTEX_XY:PRIOR", *["EDGE_RANGE"] * 3]
    assert all(float(line[-1]) > 0 for line in lines[3:])
    again = boxloc.load(tmp_path / "site.pyfg")
    assert again.ids == network.ids
    np.testing.assert_allclose(again.readings.sigma, network.readings.sigma)
    assert not again.anchor_sigma.any()


def test_a_pyfg_file_of_the_first_release_still_reads(tmp_path):
    (tmp_path / "site.pyfg.toml").write_text('format = 1\nname = "old"\nradio_range = 9.0\n')
    network = from_pyfg(
        tmp_path,
        "VERTEX_XY A1 0.0 0.0\nVERTEX_XY '=S nan nan\n"
        "VERTEX_XY:PRIOR 0.0 A1 0.0 0.0 0.0 0.0 0.0\nEDGE_RANGE 0.0 A1 '=S 5.0 0.0\n",
    )
    assert (network.ids, network.radio_range) == (("A1", "=S"), 9)
    assert np.isnan(network.readings.sigma).all()


def test_pyfg_refuses_what_it_cannot_hold(tmp_path):
    with pytest.raises(boxloc.InputError, match="known heights"):
        boxloc.write_network(replace(IN_SPACE, heights=np.zeros(3)), tmp_path / "site.pyfg")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "files",
    [
        {"truth": "id,x,y\n007,7,2", "toml": 'radio_range = 9\ndetection = "gaussian"'},
        {"heights": "id,z\nA1,1\nA2,2\n0x1A2B,3\n007,0\nKüche,0.5"},
        {"anchors": None, "toml": "dim = 3", "nodes": "id\nsilent\nKüche"},
        {"anchors": "id,lat,lon,sigma\nA1,49.87,8.65,0.3\nA2,49.87,8.6501,0"},
        {"ranges": "a,b,rssi\nA1,N,-60", "toml": "[rssi]\np0=-40\nexponent=2\nsigma_db=4"},
    ],
)
def test_a_written_folder_reads_back_exactly(files, tmp_path):
    network = boxloc.load(write_site(tmp_path / "site", **files))
    boxloc.write_network(network, tmp_path / "copy")
    assert_same_network(boxloc.load(tmp_path / "copy"), network)


def test_writing_never_overwrites_another_network(tmp_path):
    for _ in range(2):
        boxloc.write_network(IN_SPACE, tmp_path)
    with pytest.raises(boxloc.InputError, match="belongs to another network"):
        boxloc.write_network(boxloc.load("paper-grid"), tmp_path)
    assert_same_network(boxloc.load(tmp_path), IN_SPACE)


def test_a_graph_and_arrays_give_the_same_network():
    graph = nx.Graph()
    graph.add_node(1, anchor=(0, 0))
    graph.add_node(2, anchor=True, pos=(6, 0))
    graph.add_node(3, pos=(3, 4))
    graph.add_edge(1, 3, weight=5.1, sigma=0.2)
    graph.add_edge(2, 3, weight=4.9)
    rows = np.array([[1, 3, 5.1], [2, 3, 4.9]])
    expected = boxloc.from_arrays(
        *rows.T, sigma=[0.2, 0.1], anchors={1: (0, 0), 2: (6, 0)}, truth={2: (6, 0), 3: (3, 4)}
    )
    assert expected.ids == ("1", "2", "3")
    assert_same_network(boxloc.from_networkx(graph, distance="weight", sigma=0.1), expected)
    with pytest.raises(boxloc.InputError, match='distance="weight"'):
        boxloc.from_networkx(graph)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"distance": [1]}, "one entry a reading"),
        ({"distance": [1, np.nan]}, "entry 1 is NaN"),
        ({"b": "BB"}, "reading 1: 'B' is ranged to itself"),
        ({"anchors": np.zeros((2, 2))}, "must map ids to positions"),
        ({"anchors": {"A": (0, 0), "B": (1, 2, 3)}}, "as many for each"),
        ({"anchors": {1: (0, 0), "1": (1, 1)}}, "the same as text"),
        ({"a": [], "b": [], "distance": []}, "add readings"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(boxloc.InputError, match=message):
        boxloc.from_arrays(**{"a": "AB", "b": "BC", "distance": [1, 2]} | arguments)
