"""Units, contradictions and structure: found where they are, and not where they are not."""

import re
from dataclasses import replace

import networkx as nx
import pytest

import boxloc
from boxloc.diagnosis import diagnose, hinges
from support.sites import measured

TRIANGLE = {"A": (0, 0), "B": (10, 0), "C": (0, 10)}
SENSORS = {"M": (6, 6), "N": (3, 4), "P": (9, 8), "Q": (6, 11), "R": (11, 12)}
FIRM = "NA NB NC MA MB MC MN"


def scaled(network, factor):
    return replace(
        network, readings=replace(network.readings, value=network.readings.value * factor)
    )


@pytest.mark.parametrize(
    "network",
    [
        measured(TRIANGLE, {"N": (3, 4)}),
        measured(
            {"A": (0, 0, 0), "B": (8, 0, 3), "C": (8, 6, 0), "D": (0, 6, 3)}, {"N": (2, 2, 1)}
        ),
        boxloc.load("paper-grid"),
        boxloc.load("paper-grid", anchor_count=4),
    ],
    ids=["one sensor", "3D", "multi-hop", "far anchors"],
)
@pytest.mark.parametrize(
    ("factor", "flag"),
    [(3.2808, "--units ft"), (100, "--units cm"), (1000, "--units mm"), (1e-3, "--site-units mm")],
)
def test_wrong_units_name_the_flag(network, factor, flag):
    assert not diagnose(network)
    (message,) = diagnose(scaled(network, factor))
    assert flag in message


def test_a_sigma_or_a_truth_in_another_unit():
    network = boxloc.load("paper-grid")
    assert "Give it in metres" in diagnose(replace(network, sigma=500))[0]
    assert "--site-units" in diagnose(replace(network, truth=network.truth * 3.28))[0]


def test_a_sensor_far_from_its_anchors_is_no_mistake():
    assert not diagnose(measured(TRIANGLE, {"N": (40, 25), "M": (-20, 30)}))


@pytest.mark.parametrize("preset", ["paper-grid", "paper-spread", "paper-random"])
def test_sound_networks_are_not_accused(preset):
    for seed in range(8):
        network = boxloc.load(preset, seed=seed, anchor_count=3 + seed, radio_range=15 + seed)
        assert not re.search("probably|apart|reads", " ".join(diagnose(network)))


def test_real_networks_have_no_trouble_but_their_readings(data):
    for name in ("trento-plant", "ghent-iiot", "dwm1001-room3d", "patwari-rss", "umich-uwb-nlos"):
        assert all(message.startswith("Dropped") for message in diagnose(boxloc.load(data / name)))


@pytest.mark.parametrize(
    ("extra", "settings", "message"),
    [
        (("A", "B", 19), {}, "A and B are 10 m apart, but their range is 19 m"),
        (("A", "B", 4), {}, "A and B are 10 m apart, but their range is only 4 m"),
        (("N", "D", 40), {}, "N reads 5 m to anchor A and 40 m to anchor D"),
        (("N", "D", 9.2), {"radio_range": 6}, "but radio_range is 6 m"),
        (("N", "D", 9.2), {"area": [(0, 0), (5, 12)]}, "area does not hold 2 anchors: B and D"),
        (("N", "D", 9.2), {"heights": dict.fromkeys("ABCN", 0) | {"D": 20}}, "20 m in height"),
        (("N", "E", 5), {}, "Anchors A and E have the same position"),
    ],
)
def test_contradictions(extra, settings, message):
    rows = [("N", "A", 5), ("N", "B", 8.06), ("N", "C", 6.71), extra]
    anchors = TRIANGLE | {"D": (10, 10), "E": (0, 0)}
    network = boxloc.from_arrays(*zip(*rows, strict=True), anchors=anchors, sigma=0.05, **settings)
    assert message in " ".join(diagnose(network))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("PM PN", "P can flip to a mirror image across the line through M and N"),
        ("PM PN QM QN PQ RP RQ RM", "P, Q and R can flip"),
        ("PM PQ QN", "P and Q can flex"),
        ("PM QM RM PQ QR RP", "P, Q and R can flex"),
    ],
)
def test_loose_parts_are_listed_and_the_advice_holds_them(links, message):
    links = f"{FIRM} {links}"
    assert message in diagnose(measured(TRIANGLE, SENSORS, links))[0]
    for _ in range(3):
        if found := diagnose(measured(TRIANGLE, SENSORS, links)):
            links += " " + "".join(re.search(r"A link from (\w) to (\w)", found[0]).groups())
    assert not diagnose(measured(TRIANGLE, SENSORS, links))


def test_a_sensor_that_hears_only_a_row_of_the_anchors():
    network = measured(TRIANGLE | {"D": (5, 0)}, SENSORS, f"{FIRM} PA PD PB")
    (message,) = diagnose(network)
    assert "A, B and D lie in a line" in message
    assert "P fits both (9, 8) and (9, -8)" in message


def test_without_anchors_the_shape_is_still_judged():
    messages = diagnose(measured({}, TRIANGLE | SENSORS, f"{FIRM} AB AC PM PN QR"))
    for message, start in zip(
        messages, ["There are no anchors", "Sensors Q and R", "Sensor P can flip"], strict=True
    ):
        assert message.startswith(start)


def test_in_3d_three_links_can_flip_and_two_can_flex():
    anchors = {"A": (0, 0, 0), "B": (9, 0, 0), "C": (0, 9, 0), "D": (0, 0, 9)}
    sensors = {"N": (3, 4, 2), "P": (5, 5, 6), "Q": (1, 7, 5)}
    flexes, flips = diagnose(measured(anchors, sensors, "NA NB NC ND PA PB PN QA QN"))
    assert flexes.startswith("Sensor Q can flex")
    assert flips.startswith("Sensor P can flip to a mirror image across the plane")


@pytest.mark.parametrize("paths", [3, 4])
def test_the_search_for_hinges_agrees_with_maximum_flow(paths):
    for seed in range(12):
        graph = nx.random_geometric_graph(36, 0.26 + 0.02 * paths * (seed % 2), seed=seed)
        neighbours, anchors = [list(graph[node]) for node in graph], range(5)
        found = {node for flap in hinges.flaps(anchors, neighbours, paths) for node in flap.nodes}
        graph.add_edges_from(("ground", anchor) for anchor in anchors)
        connectivity = {n: nx.node_connectivity(graph, n, "ground") for n in range(5, 36)}
        assert found == {node for node, count in connectivity.items() if 0 < count < paths}


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr(hinges, "SPARE_STEPS", 0)
    monkeypatch.setattr(hinges, "STEPS_PER_NODE", 0)
    network = measured(TRIANGLE, SENSORS, f"{FIRM} PM PN QM QN PQ")
    assert "not all of it was searched" in diagnose(network)[0]


def test_many_troubles_make_few_messages():
    network = boxloc.load("paper-random", nodes=2000, radio_range=12)
    messages = diagnose(network)
    assert 5 < len(messages) < 20
    assert max(map(len, messages)) < 1000
