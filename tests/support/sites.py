"""Small networks for the tests of input, and a way to compare two of them."""

import numpy as np

import boxloc

RANGES = [
    ("a", "b", "distance"),
    ("A1", "Küche", "5.02"),
    ("A2", "Küche", "6.71"),
    ("0x1A2B", "Küche", "6.4"),
    ("A1", "007", "7.28"),
    ("A2", "007", "3.61"),
    ("0x1A2B", "007", "9.22"),
    ("007", "Küche", "3.16"),
]
ANCHORS = [("id", "x", "y"), ("A1", "0", "0"), ("A2", "10", "0"), ("0x1A2B", "0.5", "8.25")]


def as_text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def write_site(folder, **files):
    """Write `ranges` and `anchors` (the ones above by default) and any others; None omits one."""
    folder.mkdir(exist_ok=True)
    for kind, content in ({"ranges": as_text(RANGES), "anchors": as_text(ANCHORS)} | files).items():
        if content is not None:
            name = "network.toml" if kind == "toml" else f"{kind}.csv"
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def measured(anchors, sensors, links=None, factor=1.0, **settings):
    """Exact ranges times `factor`, on links such as "AB AC", or from each sensor to all others."""
    places = {node: np.array(place, dtype=float) for node, place in (anchors | sensors).items()}
    everything = [(a, b) for a in sensors for b in places if b in anchors or a < b]
    pairs = links.split() if links else everything
    distance = [factor * np.linalg.norm(places[a] - places[b]) for a, b in pairs]
    a, b = zip(*pairs, strict=True)
    return boxloc.from_arrays(a, b, distance, anchors=anchors, **{"sigma": 0.05} | settings)


def assert_same_network(first, second):
    np.testing.assert_equal(_facts(first), _facts(second))


def _facts(network):
    incidental = ("name", "readings", "warnings", "sources")
    fields = [name for name in network.__dataclass_fields__ if name not in incidental]
    return {name: getattr(network, name) for name in fields} | vars(network.links)
