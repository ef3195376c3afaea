import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boxloc_core.belief import Belief, Status
from boxloc_proto.codecs.control import decode_belief, encode_belief
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import WireError, parse

BELIEF = Belief(
    Status.AMBIGUOUS,
    np.array([1e7 + 1e-9, 0.1]),
    np.eye(2) / 3,
    modes=np.array([[1.0, 2.0], [3.0, 4.0]]),
    mode_weights=np.array([0.7, 0.3]),
    boxes=np.array([[[0.1, 0.2], [0.3, 0.4]]]),
    suspects=(4, 9),
    sigma=0.1,
)


def test_a_belief_arrives_to_the_last_bit():
    np.testing.assert_equal(vars(decode_belief(encode_belief(BELIEF), 2)), vars(BELIEF))


def test_a_belief_with_nan_is_refused():
    with pytest.raises(WireError):
        decode_belief(encode_belief(Belief(Status.LOCATED, np.full(2, np.nan), np.eye(2))), 2)


@given(st.integers(0, 200), st.binary(max_size=9), st.integers(0, 9))
def test_a_damaged_belief_is_finite_or_refused(start, patch, length):
    data = encode_belief(BELIEF).SerializeToString()
    try:
        belief = decode_belief(parse(pb.Belief, data[:start] + patch + data[start + length :]), 2)
    except WireError:
        return
    assert np.isfinite([*belief.position, *belief.covariance.ravel()]).all()
