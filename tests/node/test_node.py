"""The state machine, with lists for links."""

import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boxloc_node.state.node import Node
from boxloc_proto.codecs.control import decode_belief
from boxloc_proto.frames import MAX_FRAME_BYTES, Frame, FrameCodec
from boxloc_proto.schema import frame_pb2
from boxloc_proto.schema.control_pb2 import Orders
from boxloc_proto.wire import VERSION
from support import witness

CODEC = FrameCodec(witness.NumberCodec())
PATIENCE = 5


def linked_node(number=0, neighbours=(1,), **orders):
    node = Node(witness.assignment(number, neighbours), time.thread_time)
    node.obey(Orders(patience=PATIENCE, **orders), 0)
    for other in neighbours:
        node.meet(other, 0, 0)
        node.link_up(other, 0)
    return node


def said(sender, round, **changes):
    return CODEC.encode(Frame(sender, 0, round, float(sender))._replace(**changes))


def rounds_of(frames):
    return [frame.round for frame in map(CODEC.decode, frames) if not frame.missing]


def messages_heard(node):
    node.report_afresh()
    return decode_belief(node.report().belief, 2).position[0]


def converse(one, two, now=0):
    for _ in range(20):
        for speaker, listener in ((one, two), (two, one)):
            for data in speaker.advance(now):
                listener.receive(speaker.number, data, now)


def test_a_node_says_nothing_until_its_neighbours_listen():
    node = Node(witness.assignment(0, [1]), time.thread_time)
    node.obey(Orders(patience=PATIENCE), 0)
    node.meet(1, 0, 0)
    assert node.advance(0) == []
    node.link_up(1, 0)
    assert rounds_of(node.advance(0)) == [1]


def test_a_late_subscriber_gets_the_last_frame_again():
    node = linked_node()
    first = node.advance(0)
    node.link_up(1, 1)
    assert node.advance(1) == first


def test_a_round_waits_for_every_neighbour():
    node = linked_node(neighbours=(1, 2))
    node.advance(0)
    node.receive(1, said(1, 1), 0)
    assert node.advance(0) == []
    node.receive(2, said(2, 1), 0)
    assert rounds_of(node.advance(0)) == [2]


def test_a_silent_neighbour_is_nudged_and_then_given_up():
    node = linked_node()
    node.advance(0)
    [nudge] = node.advance(node.deadline)
    assert CODEC.decode(nudge).missing == (1,)
    assert rounds_of(node.advance(PATIENCE - 0.01)) == []
    assert rounds_of(node.advance(PATIENCE)) == [2]
    assert node.report().counters.timeouts == 1


def test_a_closed_link_is_given_up_at_once():
    node = linked_node()
    node.advance(0)
    node.link_down(1)
    assert rounds_of(node.advance(0)) == [2]


def test_a_nudge_brings_a_lost_frame_again():
    one, two = linked_node(0, (1,)), linked_node(1, (0,))
    lost, _ = one.advance(0), two.advance(0)
    [nudge] = two.advance(now := two.deadline)
    one.receive(1, nudge, now)
    assert lost[0] in one.advance(now)


def test_a_frame_that_overtakes_a_lost_one_costs_no_further_round():
    node = linked_node()
    converse(node, linked_node(1, (0,)))
    last = node.report().round
    node.receive(1, said(1, last + 1), 0)
    assert rounds_of(node.advance(0) + node.advance(0)) == [last + 1, last + 2]
    for round in (last + 3, last + 2):
        node.receive(1, said(1, round, message=None), 0)
    assert rounds_of(node.advance(0) + node.advance(0)) == [last + 3]


def test_settled_nodes_fall_silent():
    one, two = linked_node(0, (1,)), linked_node(1, (0,))
    converse(one, two)
    assert messages_heard(one) == messages_heard(two) == 4
    assert one.deadline is None
    assert one.advance(1000) == two.advance(1000) == []


def test_a_hold_stops_a_node_before_that_round():
    one, two = linked_node(0, (1,), hold=3), linked_node(1, (0,), hold=3)
    converse(one, two)
    report = one.report()
    assert (report.round, report.resting, report.held) == (2, True, True)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(said(1, 1)[:-3], id="truncated"),
        pytest.param(said(1, 1) + bytes(MAX_FRAME_BYTES), id="oversized"),
        pytest.param(said(1, 1, message=float("nan")), id="NaN"),
        pytest.param(said(2, 1), id="posing as another neighbour"),
        pytest.param(said(9, 1), id="posing as a non-neighbour"),
        pytest.param(said(1, 1, incarnation=7), id="another life"),
        pytest.param(
            frame_pb2.Frame(version=1, sender=1, round=1).SerializeToString(), id="version"
        ),
    ],
)
def test_a_bad_frame_is_counted_and_dropped(data):
    node = linked_node(neighbours=(1, 2))
    node.advance(0)
    node.receive(1, data, 0)
    node.receive(2, said(2, 1), 0)
    assert node.advance(0) == []
    assert node.report().counters.rejected == 1


def test_a_replayed_frame_is_counted_and_dropped():
    node = linked_node()
    for data in (said(1, 1), said(1, 1), said(1, 2), said(1, 1)):
        node.advance(0)
        node.receive(1, data, 0)
    node.advance(0)
    assert node.report().counters.replayed == 2
    assert messages_heard(node) == 2


_any_frame = st.builds(
    frame_pb2.Frame,
    version=st.just(VERSION),
    sender=st.just(VERSION),
    round=st.integers(0, 6) | st.integers(0, 2**32 - 1),
    payload=st.none() | st.binary(min_size=8, max_size=8),
    ask=st.booleans(),
    whole=st.booleans(),
    missing=st.lists(st.integers(0, 2), max_size=2),
).map(frame_pb2.Frame.SerializeToString)


@given(st.lists(st.binary(max_size=30) | _any_frame, max_size=12))
def test_no_bytes_break_a_node_or_keep_it_from_resting(frames):
    node, now = linked_node(hold=50), 0
    for data in frames:
        node.receive(1, data, now)
        node.advance(now)
    for _ in range(500):
        node.advance(now := max(now, node.deadline or 0))
    assert node.deadline is None


def test_a_frame_that_its_sender_did_not_outlive_is_late_and_not_invalid():
    node = linked_node()
    node.meet(1, 1, 0)
    node.receive(1, said(1, 1), 0)
    counters = node.report().counters
    assert (counters.rejected, counters.replayed, messages_heard(node)) == (0, 1, 0)
