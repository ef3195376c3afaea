"""Boxes on the wire."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from boxloc_core.boxes import hull, is_empty, widths
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes
from boxloc_proto.schema.boxes_pb2 import Boxes
from boxloc_proto.wire import WireError, parse


@st.composite
def some_boxes(draw):
    shape = (draw(st.integers(1, 12)), 2, draw(st.integers(1, 4)))
    reach = draw(st.sampled_from([1e-6, 1.0, 100.0, 1e10]))
    corners = draw(arrays(float, shape, elements=st.floats(-reach, reach)))
    return np.sort(corners, axis=1) + draw(st.sampled_from([0.0, -77.7, 1e7]))


@settings(max_examples=300)
@given(some_boxes(), st.integers(4, 16))
def test_quantised_boxes_contain_the_originals_and_little_more(boxes, bits):
    wire = encode_boxes(boxes, bits).SerializeToString()
    decoded = decode_boxes(parse(Boxes, wire), boxes.shape[-1], bits)
    assert decoded.shape == boxes.shape
    assert (decoded[:, 0] <= boxes[:, 0]).all()
    assert (decoded[:, 1] >= boxes[:, 1]).all()
    assert np.abs(decoded - boxes).max() <= max(2 * widths(hull(boxes)).max() / (2**bits - 3), 1e-4)


def test_nine_boxes_in_the_plane_take_under_forty_bytes():
    boxes = np.sort(np.random.default_rng(0).uniform(40, 60, (9, 2, 2)), axis=1)
    assert encode_boxes(boxes).ByteSize() < 40


def test_no_boxes_take_no_bytes():
    packed = encode_boxes(np.empty((0, 2, 3)))
    assert packed.ByteSize() == 0
    assert decode_boxes(packed, 3).shape == (0, 2, 3)


@pytest.mark.parametrize(
    "packed",
    [
        Boxes(corner=[0], edges=bytes(3)),
        Boxes(exponent=2000, corner=[0, 0], edges=bytes(3)),
        Boxes(corner=[0, -(2**63)], edges=bytes(3)),
        Boxes(corner=[0, 0], edges=b"\xff\0\0"),
    ],
)
def test_impossible_boxes_are_refused(packed):
    with pytest.raises(WireError):
        decode_boxes(packed, 2)


@given(st.integers(-20, 50), st.lists(st.integers(-(2**53), 2**53), max_size=3), st.binary())
def test_whatever_decodes_is_finite_and_the_right_way_out(exponent, corner, edges):
    try:
        boxes = decode_boxes(Boxes(exponent=exponent, corner=corner, edges=edges), 2)
    except WireError:
        return
    assert np.isfinite(boxes).all()
    assert not is_empty(boxes).any()
