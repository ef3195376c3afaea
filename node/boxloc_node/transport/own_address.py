"""Where a node's neighbours can reach it. The answer changes, as with a new DHCP lease."""

import contextlib
import ipaddress
import socket
import time
from typing import NamedTuple

from boxloc_node.endings import Refused
from boxloc_node.transport.keys import is_loopback

MOST_INTERFACES = 32
_BEYOND_EVERY_SUBNET = "192.0.2.1"  # Reserved for examples by RFC 5737.
_NAME_LIFETIME_S = 60.0


class Addresses(NamedTuple):
    source: str
    """This host's end of the route to the coordinator."""
    advertised: str
    interfaces: tuple[str, ...] = ()
    """If `advertised` is on loopback: the host's other addresses, such as 10.0.0.5/24."""


class AddressFinder:
    def __init__(self, coordinator: str, advertise: str | None, *, encrypted: bool) -> None:
        """Raises OSError while a name does not resolve."""
        self._names, self._encrypted = (coordinator, advertise), encrypted
        self.look_up_names()

    def look_up_names(self) -> None:
        """This can block for seconds, so `find` mostly goes by the last answer."""
        self._looked_up_at = time.monotonic()
        coordinator, advertise = self._names
        self._coordinator = socket.gethostbyname(coordinator)
        self._advertised = socket.gethostbyname(advertise) if advertise else None
        local = is_loopback(self._coordinator) and is_loopback(self._advertised or "127.0.0.1")
        if not self._encrypted and not local:
            raise Refused(
                "beyond loopback a node needs the network's join key: give --key the "
                "join.key from `boxloc keygen`"
            )

    def find(self) -> Addresses:
        """Raises OSError while there is no route to the coordinator."""
        if self._advertised and time.monotonic() > self._looked_up_at + _NAME_LIFETIME_S:
            self.look_up_names()
        source = _source_towards(self._coordinator)
        advertised = self._advertised or source
        if self._encrypted and is_loopback(advertised):
            return Addresses(source, advertised, _interfaces(first=source))
        return Addresses(source, advertised)


def _source_towards(peer: str) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 1))  # Sends nothing: it only makes the kernel choose a route.
        return str(probe.getsockname()[0])


def _interfaces(first: str) -> tuple[str, ...]:
    """All but loopback. `first` leads, and then the address of the default route."""
    import psutil  # Late, since few nodes need it.

    preferred = [first]
    with contextlib.suppress(OSError):
        preferred.append(_source_towards(_BEYOND_EVERY_SUBNET))
    found = {
        entry.address: str(ipaddress.IPv4Interface(f"{entry.address}/{entry.netmask or 32}"))
        for entries in psutil.net_if_addrs().values()
        for entry in entries
        if entry.family == socket.AF_INET and not is_loopback(entry.address)
    }
    ordered = dict.fromkeys(found[address] for address in (*preferred, *found) if address in found)
    return tuple(ordered)[:MOST_INTERFACES]
