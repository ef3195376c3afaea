"""At which address one node reaches another.

A node that calls the coordinator over loopback, on its machine or through a tunnel, cannot tell
which of its addresses other machines see. It lists them all, and each neighbour gets the right one.
"""

from ipaddress import IPv4Address, IPv4Interface

from boxloc_node.transport.own_address import MOST_INTERFACES
from boxloc_node.transport.sockets import Address
from boxloc_proto.schema.control_pb2 import Hello


def endpoint_for(listener: Hello, publisher: Hello) -> str | None:
    """None if the publisher has no address beyond its own machine."""
    if not publisher.endpoint.startswith("tcp://127."):
        return publisher.endpoint
    if listener.endpoint.startswith("tcp://127.") and listener.interfaces == publisher.interfaces:
        return publisher.endpoint  # They share a machine.
    near = [IPv4Interface(text).ip for text in listener.interfaces]
    offered = [one for one in map(IPv4Interface, publisher.interfaces) if one.ip not in near]
    near.append(IPv4Address(_address(listener).host))
    same_subnet = [one for one in offered if any(address in one.network for address in near)]
    for interface in same_subnet or offered:
        return Address(str(interface.ip), _address(publisher).port).endpoint
    return None


def has_valid_addresses(hello: Hello) -> bool:
    try:
        address = _address(hello)
        IPv4Address(address.host)
        if len(hello.interfaces) > MOST_INTERFACES:
            return False
        interfaces = [IPv4Interface(text) for text in hello.interfaces]
    except ValueError:
        return False
    is_whole = address.port > 0 and address.endpoint == hello.endpoint
    return is_whole and not any(interface.ip.is_loopback for interface in interfaces)


def _address(hello: Hello) -> Address:
    return Address.parse(hello.endpoint.removeprefix("tcp://"))
