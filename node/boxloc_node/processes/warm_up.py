"""A tiny run before the fork, so that what a first call sets up is done once and shared.

Python and numpy import, specialise and cache on first use. Left to each child, that is about a
fifth of its CPU time and of its memory.
"""

import codecs
import time
from dataclasses import replace

import numpy as np

from boxloc_core.hybrid.regions import plan_regions
from boxloc_core.sensor import Ranges, Sensor, Site
from boxloc_node.methods import DEFAULT_METHOD
from boxloc_node.state.node import Node
from boxloc_proto.codecs.control import encode_sensor
from boxloc_proto.schema.control_pb2 import Assignment, Orders

_PLACES = np.array([[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [3.0, 4.0], [6.0, 3.0], [7.0, 8.0]])
_ANCHORS = 3
_ROUNDS = 30


def warm_up() -> None:
    codecs.lookup("idna")  # The socket module loads it for the first address.
    sensors = [_sensor(number) for number in range(len(_PLACES))]
    plans = plan_regions(sensors, np.random.default_rng(0))
    nodes = [_node(replace(one, plan=tuple(plans[one.number]))) for one in sensors]
    for node in nodes:
        node.obey(Orders(patience=1), 0)
        for other in node.sensor.ranges.neighbours.tolist():
            node.meet(other, 0, 0)
            node.link_up(other, 0)
    for node in nodes * _ROUNDS:
        for data in node.advance(0):
            for other in node.sensor.ranges.neighbours:
                nodes[other].receive(node.number, data, 0)
        node.report()


def _sensor(number: int) -> Sensor:
    others = np.delete(np.arange(len(_PLACES)), number)
    distance = np.linalg.norm(_PLACES[others] - _PLACES[number], axis=1)
    return Sensor(
        number,
        Site(lo=_PLACES.min(axis=0), hi=_PLACES.max(axis=0), sigma=0.1, radio_range=20.0),
        Ranges(others, distance, np.full_like(distance, 0.1), np.zeros_like(distance)),
        anchor=_PLACES[number] if number < _ANCHORS else None,
    )


def _node(sensor: Sensor) -> Node:
    return Node(Assignment(method=DEFAULT_METHOD, sensor=encode_sensor(sensor)), time.thread_time)
