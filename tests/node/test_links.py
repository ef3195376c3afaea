"""Who can hear and who can speak, on real sockets on loopback."""

import time
from contextlib import ExitStack, closing

import pytest
import zmq

from boxloc_node.transport.neighbour_links import NeighbourLinks
from boxloc_node.transport.sockets import Address
from boxloc_proto.frames import MAX_FRAME_BYTES, Frame, FrameCodec
from boxloc_proto.schema.control_pb2 import Peer
from support.witness import NumberCodec


class End:
    """A node's sockets, and a record of what they would tell the node."""

    def __init__(self, number, encrypted, siblings=False, port=0):
        self.poller = zmq.Poller()
        address = Address("127.0.0.1", port)
        self.links = NeighbourLinks(self.poller, address, encrypted=encrypted, siblings=siblings)
        endpoint, key = self.links.address.endpoint, self.links.identity.public
        self.peer = Peer(number=number, endpoint=endpoint, key=key)
        self.listeners, self.heard = set(), []

    def connect(self, peer):
        self.links.introduce(peer, self, 0)
        self.links.listen(on=True)

    def meet(self, number, incarnation, now):
        self.listeners.discard(number)

    def link_up(self, number, now):
        self.listeners.add(number)

    def link_down(self, number):
        self.listeners.discard(number)

    def receive(self, number, data, now):
        self.heard.append((number, data))

    def close(self):
        self.links.close()


KINDS = {"CURVE": (True, False), "loopback password": (False, False), "siblings": (False, True)}


@pytest.fixture(params=KINDS.values(), ids=list(KINDS))
def ends(request):
    with ExitStack() as stack:
        yield [stack.enter_context(closing(End(number, *request.param))) for number in range(3)]


def frame_from(number):
    return FrameCodec(NumberCodec()).encode(Frame(number, 0, 1, 1.0))


def pump(ends, until=None):
    """Without a condition, long enough for anything that should not happen to happen."""
    deadline = time.monotonic() + (60 if until else 0.3)
    while time.monotonic() < deadline:
        for end in ends:
            for socket, _ in end.poller.poll(2):
                end.links.deliver(socket, end, 0)
        if until and until():
            return
    assert not until


def join(ends, one, two):
    one.connect(two.peer)
    two.connect(one.peer)
    pump(ends, lambda: two.peer.number in one.listeners and one.peer.number in two.listeners)


def test_a_non_neighbour_who_knows_the_address_and_key_hears_nothing(ends):
    one, two, outsider = ends
    outsider.connect(one.peer)
    join(ends, one, two)
    pump(ends)
    one.links.publish(private := frame_from(0))
    pump(ends, lambda: two.heard)
    pump(ends)
    assert (two.heard, outsider.heard, one.listeners) == ([(0, private)], [], {1})


def test_a_neighbour_that_calls_early_gets_in_once_it_is_named(ends):
    one, early, late = ends
    join(ends, one, late)
    early.connect(one.peer)
    pump(ends)
    one.connect(early.peer)
    pump(ends, lambda: 1 in one.listeners)
    assert one.listeners == {1, 2}


def seated(end, number, incarnation=0):
    peer = end.peer
    return Peer(number=number, incarnation=incarnation, endpoint=peer.endpoint, key=peer.key)


def test_a_process_that_subscribes_before_its_second_seat_is_named_still_counts(ends):
    one, two, _ = ends
    join(ends, one, two)
    one.connect(seated(two, 1, incarnation=1))
    assert one.listeners == {1}


def test_two_processes_that_change_seats_are_both_admitted(ends):
    one, two, three = ends
    for peer in (two.peer, three.peer, seated(three, 1), seated(two, 2)):
        one.connect(peer)
    three.connect(one.peer)
    pump(ends, lambda: one.listeners)
    assert one.listeners == {1}
    two.connect(one.peer)
    pump(ends, lambda: one.listeners == {1, 2})
    pump(ends, lambda: two.listeners and three.listeners)
    two.links.publish(frame_from(2))
    three.links.publish(frame_from(1))
    pump(ends, lambda: len(one.heard) == 2)
    assert sorted(one.heard) == [(1, frame_from(1)), (2, frame_from(2))]


def test_a_neighbour_that_goes_is_noticed(ends):
    one, two, three = ends
    join(ends, one, two)
    join(ends, one, three)
    two.close()
    pump([one, three], lambda: 1 not in one.listeners)
    assert one.listeners == {2}


@pytest.mark.parametrize("ends", [(True, False), (True, True)], indirect=True)
def test_a_neighbour_at_anothers_address_cannot_speak_for_it(ends):
    one, two, impostor = ends
    join(ends, one, impostor)
    one.connect(Peer(number=1, endpoint=impostor.peer.endpoint, key=two.peer.key))
    pump(ends)
    impostor.links.publish(b"from node 1, honestly")
    pump(ends, lambda: one.heard)
    pump(ends)
    assert [sender for sender, _ in one.heard] == [2]


def test_an_oversized_frame_reaches_the_decoder_and_the_link_lives_on(ends):
    one, two, _ = ends
    join(ends, one, two)
    two.links.publish(bytes(MAX_FRAME_BYTES + 1))
    two.links.publish(frame_from(1))
    pump(ends, lambda: len(one.heard) == 2)
    assert one.heard[1] == (1, frame_from(1))


def test_a_sibling_is_heard_at_the_port_of_one_that_died():
    with closing(End(0, False, True)) as one:
        with closing(End(1, False, True)) as dead:
            join([one, dead], one, dead)
        with closing(End(2, False, True, dead.links.address.port)) as heir:
            join([one, heir], one, heir)
            one.links.disconnect(1)
            heir.links.publish(frame_from(2))
            pump([one, heir], lambda: one.heard)
    assert one.heard == [(2, frame_from(2))]
