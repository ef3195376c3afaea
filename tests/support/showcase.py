"""A made-up result that holds everything a picture must show."""

from dataclasses import replace

import numpy as np

import boxloc
from boxloc.results.history import Event, Record
from boxloc_core.belief import Belief, Status

HOSTILE = "<img src=x onerror=alert(1)>"
ENDS_THE_SCRIPT = "</script><!--$a^$"
ANCHORS = {"A1": (0, 0), "A2": (20, 0), "A3": (0, 20)}
SENSORS = {
    HOSTILE: (8, 6),
    ENDS_THE_SCRIPT: (16, 16),
    "torn": (14, 4),
    "lost": (3, 14),
    "gone": (9, 18),
}
OTHER_PLACE = (14, -4)


def showcase():
    """Three rounds. The hostile node lies 1 m off its truth and distrusts A1; "gone" is killed."""
    places = {node: np.array(place, dtype=float) for node, place in (ANCHORS | SENSORS).items()}
    pairs = [(sensor, anchor) for sensor in SENSORS for anchor in ANCHORS]
    lengths = [np.linalg.norm(places[a] - places[b]) for a, b in pairs]
    network = boxloc.from_arrays(
        *zip(*pairs, strict=True), lengths, anchors=ANCHORS, truth=places, sigma=0.1
    )
    network = replace(network, name=HOSTILE)
    number = network.numbers

    def belief(node, status, **more):
        return Belief(status, more.pop("at", places[node]), np.diag([0.25, 0.04]), **more)

    first = {number[node]: belief(node, Status.ANCHOR) for node in ANCHORS}
    first |= {number[node]: belief(node, Status.UNLOCATED, at=np.full(2, 10.0)) for node in SENSORS}
    cloud = places["lost"] + np.random.default_rng(0).normal(size=(500, 2))
    found = {
        HOSTILE: belief(HOSTILE, Status.LOCATED, at=np.array([8.0, 7]), suspects=(number["A1"],)),
        ENDS_THE_SCRIPT: belief(
            ENDS_THE_SCRIPT, Status.LOCATED, boxes=np.array([[[14.0, 15], [19, 17]]])
        ),
        "torn": belief(
            "torn",
            Status.AMBIGUOUS,
            modes=np.array([places["torn"], OTHER_PLACE]),
            mode_weights=np.array([0.6, 0.4]),
        ),
        "lost": belief("lost", Status.UNLOCATED, particles=cloud),
        "gone": belief("gone", Status.LOCATED),
    }
    second = {number[node]: each for node, each in found.items()}
    third = {number["gone"]: belief("gone", Status.DEAD)}
    traffic = np.tile([100, 300, 0, 0, 10], (len(network), 1))
    history = [
        Record(0, 0, first, traffic, 0, 7.0),
        Record(1, 1, second, traffic, 3, 0.45),
        Record(2, 2, third, traffic, 2, 0.5, (Event("kill", (number["gone"],)),)),
    ]
    summary = {
        "format": 1,
        "method": "hybrid",
        "backend": "inproc",
        "seed": 0,
        "nodes": len(network),
        "processes": 1,
        "rounds": 2,
        "converged": True,
        "status": {"anchor": 3, "located": 2, "ambiguous": 1, "unlocated": 1, "dead": 1},
        "rmse": 0.5,
        "mean_error": 0.25,
        "bound": 0.12,
        "wall_s": 1.0,
        "cpu_s": {"inference": 0.5, "busiest_node": 0.1},
        "bytes": {"published": 2400, "delivered": 7200, "tcp": None, "ip": None, "control": 240},
        "warnings": [f"Look at {HOSTILE}."],
    }
    last = first | second | third
    beliefs = [last[each] for each in range(len(network))]
    return boxloc.Result(network, boxloc.Settings(backend="inproc"), beliefs, summary, history)
