"""Whatever bytes arrive, a codec refuses them or returns what a method can compute with."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boxloc.planning.briefing import brief
from boxloc_core.method import Inbox
from boxloc_node.methods import find_method
from boxloc_proto.codecs.particles import FARTHEST, decode_points, encode_points
from boxloc_proto.schema import mc_nbp_pb2, nbp_pb2, ngbp_pb2
from boxloc_proto.wire import WireError
from support.particle_fields import field

SCHEMAS = {"nbbp": nbp_pb2, "mc-nbp": mc_nbp_pb2, "ngbp-pjt": ngbp_pb2}
EXTREMES = [0.0, 1e-30, -1.0, FARTHEST / 1e5, FARTHEST, -FARTHEST, 1e30, np.inf, np.nan]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_codec = pytest.mark.parametrize("name", SCHEMAS)


class Recording:
    """A short run in lock-step, with every payload that was sent."""

    def __init__(self, name):
        self.spec = find_method(name)
        self.options = self.spec.options(particles=12, iterations=2)
        sensors = brief(field(radio_range=17.0)).sensors
        if self.spec.planner:
            plans = self.spec.planner(sensors, np.random.default_rng(0))
            sensors = [replace(one, plan=tuple(plans[one.number])) for one in sensors]
        self.codec = self.spec.codec(sensors[0].site, self.options)
        self.listener = max(sensors, key=lambda one: (len(one.plan), len(one.ranges)))
        methods = [self.start(sensor) for sensor in sensors]
        self.rounds = [{}]
        for round in range(1, 7):
            said = [m.step(self.inbox(s, round)) for s, m in zip(sensors, methods, strict=True)]
            self.rounds.append({k: self.codec.encode(one) for k, one in enumerate(said) if one})
        self.heard = [
            (round, number)
            for round, said in enumerate(self.rounds)
            for number in said
            if number in self.listener.ranges.neighbours
        ]

    def start(self, sensor):
        return self.spec.method(sensor, self.options, np.random.default_rng(sensor.number))

    def inbox(self, sensor, round, instead=None):
        said = self.rounds[round - 1] | (instead or {})
        slots = enumerate(sensor.ranges.neighbours.tolist())
        return Inbox(round, [(slot, self.codec.decode(said[k])) for slot, k in slots if k in said])

    def assert_harmless(self, when, sender, payload):
        """Play the run to the listener again, with `payload` in place of one message."""
        try:
            self.codec.decode(payload)
        except WireError:
            return
        method = self.start(self.listener)
        for round in range(1, min(when + 2, len(self.rounds)) + 1):
            instead = {sender: payload} if round == when + 1 else None
            if message := method.step(self.inbox(self.listener, round, instead)):
                self.codec.encode(message)
            assert np.isfinite([*method.belief().position, *method.belief().covariance.flat]).all()


recording = cache(Recording)


def real_fields(packed):
    """Each floating-point field that is set, as the message that holds it and its description."""
    for described, value in packed.ListFields():
        if described.message_type:
            for part in value if described.is_repeated else [value]:
                yield from real_fields(part)
        elif described.type in (described.TYPE_FLOAT, described.TYPE_DOUBLE):
            yield packed, described


@every_codec
@given(payload=st.binary(max_size=60))
def test_any_bytes(name, payload):
    run = recording(name)
    run.assert_harmless(*run.heard[0], payload)


@every_codec
@given(data=st.data())
def test_damaged_messages(name, data):
    run = recording(name)
    when, sender = data.draw(st.sampled_from(run.heard))
    payload = bytearray(run.rounds[when][sender])
    start = data.draw(st.integers(0, len(payload) - 1))
    payload[start : start + 2] = data.draw(st.binary(min_size=1, max_size=2))
    run.assert_harmless(when, sender, bytes(payload))


@every_codec
@given(data=st.data(), value=st.sampled_from(EXTREMES))
def test_well_formed_messages_with_extreme_numbers(name, data, value):
    run = recording(name)
    when, sender = data.draw(st.sampled_from(run.heard))
    packed = SCHEMAS[name].Broadcast.FromString(run.rounds[when][sender])
    fields = list(real_fields(packed))
    if fields:
        part, described = fields[data.draw(st.integers(0, len(fields) - 1))]
        if described.is_repeated:
            getattr(part, described.name)[0] = value
        else:
            setattr(part, described.name, value)
    run.assert_harmless(when, sender, packed.SerializeToString())


def test_points_take_two_bytes_a_coordinate_and_keep_their_place():
    points = np.random.default_rng(0).uniform(1000, 1100, (200, 3))
    packed = encode_points(points)
    assert packed.ByteSize() < 2 * points.size + 40
    assert decode_points(packed, 3, [200]) == pytest.approx(points, abs=100 / 65535)
    assert np.array_equal(decode_points(encode_points(points[:1]), 3, [1]), points[:1])
    with pytest.raises(WireError):
        decode_points(packed, 2, [200, 300])
