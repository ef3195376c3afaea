"""The limits of the host that a network of processes or containers runs into."""

import socket
import struct
from collections.abc import Iterator

from boxloc.errors import BoxlocError
from boxloc_node.transport.sockets import raise_descriptor_limit

_SPARE_DESCRIPTORS = 64

# From linux/netlink.h, rtnetlink.h and neighbour.h.
_MESSAGE_HEADER = struct.Struct("=IHHII")
_TABLE_HEADER = struct.Struct("=B3x")
_ATTRIBUTE_HEADER = struct.Struct("=HH")
_RTM_GETNEIGHTBL = 66
_NLM_F_REQUEST_DUMP = 0x301
_NDTA_THRESH3 = 4


def require_descriptors(nodes: int, each: int) -> None:
    needed = nodes * each + _SPARE_DESCRIPTORS
    if (allowed := raise_descriptor_limit()) < needed:
        raise BoxlocError(
            f"{nodes} nodes need {needed} open files and {allowed} are allowed; raise the limit "
            "with `ulimit -n` (the sysctl fs.nr_open caps it), or use --backend inproc"
        )


def neighbour_table_warning(containers: int, links: int) -> str | None:
    """All containers share one ARP table, and past its size the kernel drops their packets."""
    pairs = min(links, containers * (containers - 1) // 2)
    needed = 2 * (pairs + containers)  # Both ends of each link, and of each to the coordinator.
    size = neighbour_table_size()
    if size is None or needed < size:
        return None
    roomy = 1 << (2 * needed).bit_length()
    return (
        f"{containers} containers need about {needed:,} entries in the kernel's neighbour table, "
        f"which holds {size:,}, so links will stall; on the host, run: sudo sysctl -w "
        f"net.ipv4.neigh.default.gc_thresh2={roomy // 2} net.ipv4.neigh.default.gc_thresh3={roomy}"
    )


def neighbour_table_size() -> int | None:
    """gc_thresh3, by netlink because a container's /proc/sys lacks it. None if that fails."""
    request = _TABLE_HEADER.pack(socket.AF_INET)
    length = _MESSAGE_HEADER.size + len(request)
    try:
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
            kernel.settimeout(1)
            kernel.send(
                _MESSAGE_HEADER.pack(length, _RTM_GETNEIGHTBL, _NLM_F_REQUEST_DUMP, 0, 0) + request
            )
            answer = kernel.recv(1 << 16)
        end, *_ = _MESSAGE_HEADER.unpack_from(answer)
        return int(struct.unpack("=I", dict(_attributes(answer[length:end]))[_NDTA_THRESH3])[0])
    except (AttributeError, KeyError, OSError, struct.error):  # Only Linux has AF_NETLINK.
        return None


def _attributes(data: bytes) -> Iterator[tuple[int, bytes]]:
    while data:
        length, kind = _ATTRIBUTE_HEADER.unpack_from(data)
        yield kind, data[_ATTRIBUTE_HEADER.size : length]
        data = data[max((length + 3) & ~3, _ATTRIBUTE_HEADER.size) :]
