"""A method that locates nothing, and tells in its belief what it heard."""

import os
import struct
from dataclasses import dataclass

import numpy as np

from boxloc_core.belief import Belief, Status
from boxloc_core.sensor import Ranges, Sensor, Site
from boxloc_node.methods.spec import MethodSpec
from boxloc_proto.codecs.control import encode_sensor
from boxloc_proto.schema.control_pb2 import Assignment
from boxloc_proto.wire import WireError

NAME = "support.witness:WITNESS"
TOLERANT_NAME = "support.witness:TOLERANT"


@dataclass(frozen=True)
class Options:
    rounds: int = 4
    crash: int = -1
    """This node fails at its start, or else in `crash_round`."""
    crash_round: int = 0


class Witness:
    """Says its number for `rounds` rounds. x counts what it heard; `suspects` says from whom."""

    def __init__(self, sensor, options, rng):
        self.sensor, self.options = sensor, options
        self.heard, self.round = [], 0
        self._crash_if_due()

    def step(self, inbox):
        self.round = inbox.round
        self._crash_if_due()
        self.heard += [int(number) for _, number in inbox.messages]
        speaks = inbox.round <= self.options.rounds or inbox.repeat
        return float(self.sensor.number) if speaks else None

    @property
    def settled(self):
        return self.round >= self.options.rounds

    def belief(self):
        position = np.array([len(self.heard), self.round], dtype=float)
        return Belief(Status.LOCATED, position, np.eye(2), suspects=tuple(sorted({*self.heard})))

    def _crash_if_due(self):
        if (self.options.crash, self.options.crash_round) == (self.sensor.number, self.round):
            os._exit(3)


class TolerantWitness(Witness):
    """Number 0 addresses all its neighbours; what the others say is replaceable."""

    awaited = ()

    def replaceable(self, message):
        return message if self.sensor.number else None

    def addressees(self, message):
        return () if self.sensor.number else range(len(self.sensor.ranges.neighbours))

    def addressed(self, message, slots):
        return message

    @property
    def has_work(self):
        return not self.settled


class NumberCodec:
    def __init__(self, site=None, options=None):
        pass

    def encode(self, message):
        return struct.pack("<d", message)

    def decode(self, payload):
        if len(payload) != 8 or not 0 <= (number := struct.unpack("<d", payload)[0]) < 1e6:
            raise WireError("not a number")
        return number


WITNESS = MethodSpec(Witness, NumberCodec, Options)
TOLERANT = MethodSpec(TolerantWitness, NumberCodec, Options)


def assignment(number, neighbours, incarnation=0, rounds=4):
    ones = np.ones(len(neighbours))
    ranges = Ranges(np.array(neighbours, dtype=np.int64), ones, ones, 0 * ones)
    sensor = Sensor(number, Site(np.zeros(2), np.ones(2), 1.0), ranges)
    return Assignment(
        method=NAME,
        options={"rounds": str(rounds)},
        incarnation=incarnation,
        sensor=encode_sensor(sensor),
    )
