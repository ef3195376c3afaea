"""The codec keeps what matters, and lets nothing through that a sensor cannot compute with."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boxloc_core.hybrid import Hybrid, HybridOptions
from boxloc_core.hybrid.messages import Fix, Landmark, Message, Sighting, Tally
from boxloc_core.method import Inbox
from boxloc_core.sensor import Ranges, Sensor, Site
from boxloc_proto.codecs.boxes import encode_boxes
from boxloc_proto.codecs.hybrid import HybridCodec
from boxloc_proto.schema import hybrid_pb2
from boxloc_proto.wire import WireError

SITE = Site(np.zeros(2), np.full(2, 100.0), sigma=0.5, sigma_given=False, radio_range=25.0)
CODEC = HybridCodec(SITE, HybridOptions())
FULL = Message(
    cover=np.array([[[1.0, 2.0], [3.3, 4.4]]]),
    fix=Fix((12.345, 67.891), bytes(range(18)), 2.0**-6, 0.3, 0.2, gain=-0.25, tied=True),
    tally=Tally(1.25, 12.0, -0.25, 3.5, 2),
    landmarks=[Landmark(7, (50.0, 100.0), 31.25)],
    neighbours=[2, 5, 900],
    sightings=[Sighting(4, (1.5, 2.5))],
    retracted=[11],
)


def test_a_message_survives_the_wire():
    heard = CODEC.decode(CODEC.encode(FULL))
    assert heard[2:] == FULL[2:]
    assert heard.fix.position == pytest.approx(FULL.fix.position, abs=1e-3)
    assert heard.fix[3:5] == pytest.approx(FULL.fix[3:5], rel=0.06)
    assert heard.fix[1:3] + heard.fix[5:] == FULL.fix[1:3] + FULL.fix[5:]
    assert (heard.cover[:, 0] <= FULL.cover[:, 0]).all()
    assert (heard.cover[:, 1] >= FULL.cover[:, 1]).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"position": [1], "detail": bytes(21)},
        {"position": [1, 2], "detail": bytes(20)},
        {"position": [1, 2**60], "detail": bytes(21)},
        {"tally": b"\xff" * 10},
        {"landmarks": [1, -5, 0, 0]},
        {"sightings": [1, 2]},
        {"cover": {}},
    ],
)
def test_impossible_messages_are_refused(fields):
    with pytest.raises(WireError):
        CODEC.decode(hybrid_pb2.Hybrid(**fields).SerializeToString())


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.binary(max_size=6), st.integers(0, 120), st.integers(0, 120))
def test_damaged_bytes_raise_only_wire_errors(noise, start, end):
    data = CODEC.encode(FULL)
    with contextlib.suppress(WireError):
        assert isinstance(CODEC.decode(data[:start] + noise + data[end:]), Message)


steps = st.integers(-(2**48), 2**48) | st.integers(0, 4000)
halves = st.floats(0, 60000, width=16)
corners = st.lists(st.floats(-1e10, 1e10) | st.floats(0, 200), min_size=4, max_size=4)
landmark = st.tuples(st.integers(0, 9), steps.map(abs), steps, steps)
valid_fields = st.fixed_dictionaries(
    {"landmarks": st.lists(landmark, max_size=3).map(lambda rows: sum(rows, ()))},
    optional={
        "cover": corners.map(lambda four: encode_boxes(np.sort(np.reshape(four, (1, 2, 2)), 1))),
        "detail": st.binary(min_size=21, max_size=21),
        "tally": st.tuples(*[halves] * 5).map(lambda five: np.array(five, "<f2").tobytes()),
        "sightings": st.tuples(st.integers(0, 9), steps, steps),
        "neighbours": st.lists(st.integers(0, 3), max_size=3),
        "retracted": st.lists(st.integers(0, 9), max_size=2),
    },
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(valid_fields, steps, steps), min_size=3, max_size=3), st.booleans())
def test_whatever_decodes_is_safe_to_compute_with(said, is_anchor):
    packed = [hybrid_pb2.Hybrid(position=position, **fields) for fields, *position in said]
    messages = list(enumerate(CODEC.decode(one.SerializeToString()) for one in packed))
    ranges = Ranges(np.array([1, 2, 3]), np.array([5.0, 9, 14]), np.full(3, 0.5), np.zeros(3))
    sensor = Sensor(0, SITE, ranges, np.array([5.0, 5.0]) if is_anchor else None)
    method = Hybrid(sensor, HybridOptions(), np.random.default_rng(0))
    for round in range(1, 14):
        reply = method.step(Inbox(round, messages if round in (1, 7) else ()))
        belief = method.belief()
        assert np.isfinite(belief.position).all() and np.isfinite(belief.covariance).all()
        if reply is not None:
            CODEC.decode(CODEC.encode(reply))
