"""Which of a node's addresses each neighbour is given."""

import pytest

from boxloc.fleets.endpoints import endpoint_for, has_valid_addresses
from boxloc_proto.schema.control_pb2 import Hello

WIFI, CABLE, DOCKER = "192.168.1.7/24", "10.0.0.1/24", "172.17.0.1/16"


def at(host, *interfaces):
    return Hello(endpoint=f"tcp://{host}:4711", interfaces=interfaces)


@pytest.mark.parametrize(
    ("listener", "host"),
    [
        (at("10.0.0.2"), "10.0.0.1"),
        (at("192.168.1.9"), "192.168.1.7"),
        (at("10.9.9.9"), "192.168.1.7"),
        (at("127.0.0.1", WIFI, DOCKER, CABLE), "127.0.1.1"),
        (at("127.0.0.1", DOCKER, "10.0.0.3/24"), "10.0.0.1"),
    ],
)
def test_a_node_on_loopback_is_reached_on_the_listeners_subnet(listener, host):
    assert endpoint_for(listener, at("127.0.1.1", WIFI, DOCKER, CABLE)) == f"tcp://{host}:4711"


def test_loopback_is_never_offered_to_another_machine():
    assert endpoint_for(at("10.0.0.2"), at("127.0.0.1")) is None
    assert not has_valid_addresses(at("127.0.0.1", "127.0.1.1/8"))
    assert not has_valid_addresses(at("127.0.0.1", "pi0"))
    assert has_valid_addresses(at("127.0.0.1", CABLE))
