"""The codecs of `box-bp` and `guaranteed`: any bytes give a WireError or a harmless message."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boxloc import Inbox, WireError
from boxloc.planning.briefing import brief
from boxloc_core.box_bp.messages import PartialBeliefs
from boxloc_node.methods import find_method
from boxloc_proto.codecs.boxes import encode_boxes
from boxloc_proto.schema import box_bp_pb2, guaranteed_pb2
from support.sites import measured

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NETWORK = measured({"A": (0, 0), "B": (20, 0), "C": (0, 20)}, {"S": (6, 9)})
SENSOR = brief(NETWORK).sensors[NETWORK.numbers["S"]]
METHODS = [("box-bp", {}), ("box-bp", {"shape": "square"}), ("guaranteed", {"outliers": "1"})]


def build(name, given_options):
    spec = find_method(name)
    options = spec.parse_options(given_options)
    return spec.method(SENSOR, options, np.random.default_rng(0)), spec.codec(SENSOR.site, options)


@st.composite
def payloads(draw, name):
    """Well-formed messages with any boxes and weights, some of them then damaged."""
    counts = draw(st.lists(st.integers(0, 9), min_size=1, max_size=2))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    middle, spread = (draw(st.sampled_from([0, 1e-4, 30, 9e9])) for _ in range(2))
    boxes = encode_boxes(np.sort(middle + spread * rng.random((sum(counts), 2, 2)), axis=1), 8)
    message = guaranteed_pb2.Cover(boxes=boxes, refuted=not sum(counts))
    if name == "box-bp":
        message = box_bp_pb2.PartialBeliefs(
            recipients=[SENSOR.number] * (len(counts) - 1),
            counts=counts,
            boxes=boxes,
            weights=rng.bytes(sum(counts)),
            anchors=draw(st.lists(st.integers(0, 2**32 - 1), max_size=3)),
        )
    payload = bytearray(message.SerializeToString())
    for _ in range(draw(st.integers(0, 1))):
        payload[rng.integers(len(payload))] = rng.integers(256)
    return bytes(payload)


@pytest.mark.parametrize(("name", "options"), METHODS)
@settings(max_examples=150)
@given(drawn=st.data())
def test_whatever_decodes_is_safe_to_compute_with(name, options, drawn):
    method, codec = build(name, options)
    messages = []
    for slot in range(3):
        with suppress(WireError):
            messages.append((slot, codec.decode(drawn.draw(payloads(name) | st.binary()))))
    if said := method.step(Inbox(2, messages)):
        codec.encode(said)
    belief = method.belief()
    assert np.isfinite(belief.position).all()
    assert np.isfinite(belief.covariance).all()


def test_partial_beliefs_arrive_in_larger_boxes_and_with_nearly_their_weights():
    rng = np.random.default_rng(0)
    weights = rng.random((3, 9)) * (np.arange(9) < [[9], [0], [4]])
    weights[[0, 2]] /= weights[[0, 2]].sum(axis=1, keepdims=True)
    sent = PartialBeliefs((7, 300), np.sort(rng.random((3, 9, 2, 2)), axis=2), weights, (1, 2))
    _, codec = build("box-bp", {})
    got = codec.decode(codec.encode(sent))
    assert (got.recipients, got.anchors) == (sent.recipients, sent.anchors)
    np.testing.assert_allclose(got.weights, weights, rtol=0.1)
    growth = (got.boxes - sent.boxes)[weights > 0] * [[-1], [1]]
    assert 0 <= growth.min() <= growth.max() < 0.01
