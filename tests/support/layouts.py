"""A small hall with known places, and a way to say that a network is that hall."""

import numpy as np

import boxloc
from support.sites import as_text, write_site

ANCHORS = {"A1": (0, 0), "A2": (12, 0), "A3": (12, 9), "A4": (0, 9)}
TAGS = {"T1": (3, 2), "T2": (8, 3), "T3": (6, 7), "T4": (10, 6)}
ANCHOR_TEXT = as_text([("id", "x", "y"), *((a, *map(str, at)) for a, at in ANCHORS.items())])


def length(tag, anchor, factor=1):
    metres = float(np.linalg.norm(np.subtract(TAGS[tag], ANCHORS[anchor])))
    return f"{metres:.3f}" if factor == 1 else f"{metres * factor:.0f}"


def listing(header, row, tags=TAGS, repeats=1):
    """`row` is a template of tag t, its number n, anchor a, its number k, d, mm and the count i."""
    cases = [(t, a) for _ in range(repeats) for t in tags for a in ANCHORS]
    rows = [
        row.format(
            t=t, a=a, n=int(t[1]) - 1, k=int(a[1]) - 1, d=length(t, a), mm=length(t, a, 1000), i=i
        )
        for i, (t, a) in enumerate(cases)
    ]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def wide(header, row, tags=TAGS, repeats=1):
    """`row` is a template of t, n, i, and the lists d and mm."""
    rows = [
        row.format(
            t=t,
            n=int(t[1]) - 1,
            i=i,
            d=[length(t, a) for a in ANCHORS],
            mm=[length(t, a, 1000) for a in ANCHORS],
        )
        for i, t in enumerate(list(tags) * repeats)
    ]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def load(folder, ranges, anchors=ANCHOR_TEXT, **flags):
    return boxloc.load(write_site(folder, ranges=ranges, anchors=anchors), **flags)


def assert_is_the_hall(network, tags=TAGS, tolerance=0.06):
    """Each sensor's ranges are those of another of the tags, whatever the nodes are called."""
    assert network.is_anchor.sum() == len(ANCHORS)
    links, found = network.links, []
    for sensor in np.flatnonzero(~network.is_anchor):
        own = (links.a == sensor) | (links.b == sensor)
        anchors = network.anchors[(links.a + links.b - sensor)[own]]
        assert own.sum() > 2
        found += [
            tag
            for tag, place in TAGS.items()
            if np.allclose(
                np.linalg.norm(anchors - place, axis=1), links.distance[own], atol=tolerance
            )
        ] or ["none"]
    assert sorted(found) == sorted(tags)
