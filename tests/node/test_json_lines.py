"""The `lines` radio's JSON."""

import json
import math

import pytest

from boxloc import Range
from boxloc_node.radios.lines import Lines

QUARTER = math.pi / 2


def read(row):
    [burst] = Lines().feed(json.dumps(row).encode() + b"\n")
    return [
        (one.kind.name, burst.source, *one.peers, *one.value, one.sigma)
        for one in burst.observations
    ]


@pytest.mark.parametrize(
    ("row", "readings"),
    [
        ({"id": "r", "forward": 1, "turn_deg": 90}, [("odometry", "r", 1, 0, QUARTER, 0)]),
        ({"speed": 1, "turn_rate": 2, "kind": "odometry"}, [("speeds", None, 1, 2, 0)]),
        ({"forward": 1, "turn": 0, "speed": 1, "turn_rate": 0}, [("odometry", None, 1, 0, 0, 0)]),
        (
            {"a": "A", "b": 7, "azimuth_deg": 90, "elevation": None, "sigma": 90},
            [("azimuth", "A", "7", QUARTER, QUARTER)],
        ),
        (
            {"b": "L", "distance": 2, "elevation": 1, "sigma": 0.1, "sigma_deg": 90},
            [("range", None, "L", 2, 0.1), ("elevation", None, "L", 1, QUARTER)],
        ),
        ({"id": "T", "a": "A", "b": "B", "difference": -1}, [("tdoa", "T", "A", "B", -1, 0)]),
        ({"id": "T", "z": 3, "sigma": 0.5}, [("height", "T", 3, 0.5)]),
        ({"a": "T", "b": "A", "distance": 2, "z": 3}, [("range", "T", "A", 2, 0)]),
    ],
)
def test_a_line_has_the_keys_of_its_table(row, readings):
    assert read(row) == readings


def test_a_plain_range_is_what_it_was():
    assert Lines().feed(b'{"a":"T","b":"A","distance":2}\n') == [([Range("A", 2)], "T", None)]


@pytest.mark.parametrize(
    "line",
    [
        '{"id":"r","forward":NaN,"turn":0}',
        '{"id":"r","speed":1e300,"turn_rate":0}',
        '{"id":"r","forward":1}',
        '{"id":"r","z":true}',
        '{"id":"r","z":[1]}',
        '{"id":"","z":1}',
        '{"id":"r","z":1,"sigma":-1}',
        '{"id":"r","z":1,"time":Infinity}',
        '{"a":"A","azimuth":1}',
        '{"id":"T","a":"A","b":"A","difference":0}',
        '{"kind":"height"}',
    ],
)
def test_a_line_that_cannot_be_used_is_counted(line):
    driver = Lines()
    assert not driver.feed(line.encode() + b"\n") and driver.skipped == 1
