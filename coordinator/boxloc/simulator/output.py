"""What each kind of radio prints for one burst of ranges, after its maker's description."""

import struct
from collections.abc import Callable
from typing import NamedTuple


class Peer(NamedTuple):
    number: int
    is_anchor: bool
    metres: float
    position: tuple[float, float]


class Dialect(NamedTuple):
    name: Callable[[int, bool], str]
    """The id that a driver gives a radio, from its number and whether it is an anchor."""
    burst: Callable[[int, int, list[Peer]], bytes]
    """From the radio's number, the count of bursts so far, and its peers, nearest first."""
    banner: Callable[[int], bytes] = lambda _: b""
    """What it prints when it boots."""
    answers: Callable[[int], dict[bytes, bytes]] = lambda _: {}
    """To each command."""
    is_mesh: bool = False
    """Whether walkers range with each other too."""
    most_peers: int = 4


def _dwm1001(_: int, __: int, peers: list[Peer]) -> bytes:
    entries = (
        ",AN{},{:04X},{:.2f},{:.2f},0.00,{:.2f}".format(
            slot, 0x1A00 + peer.number, *peer.position, peer.metres
        )
        for slot, peer in enumerate(peers)
    )
    return f"DIST,{len(peers)}{''.join(entries)}\r\n".encode()


def _dwm3001(_: int, count: int, peers: list[Peer]) -> bytes:
    entries = (
        f'\n\r [mac_address=0x{peer.number:04x}, status="SUCCESS", '
        f"distance[cm]={100 * peer.metres:.0f}]"
        for peer in peers
    )
    head = (
        f"session_handle=1, sequence_number={count}, block_index={count}, "
        f"n_measurements={len(peers)}"
    )
    return f"SESSION_INFO_NTF: {{{head}{';'.join(entries)}}}\r\n".encode()


def _linktrack(number: int, count: int, peers: list[Peer]) -> bytes:
    blocks = b"".join(
        bytes([peer.is_anchor, peer.number])
        + round(1000 * peer.metres).to_bytes(3, "little", signed=True)
        + b"\xa2\x9b"
        for peer in peers
    )
    head = struct.pack(
        "<BBHBBII6xB", 0x55, 5, 22 + len(blocks), 0, number, 100 * count, 0, len(peers)
    )
    return head + blocks + bytes([sum(head + blocks) % 256])


def _mauwb(number: int, count: int, peers: list[Peer]) -> bytes:
    spare = 8 - len(peers)
    lengths = ",".join([f"{100 * peer.metres:.0f}" for peer in peers] + ["0"] * spare)
    anchors = ",".join([str(peer.number) for peer in peers] + ["-1"] * spare)
    mask = 2 ** len(peers) - 1
    head = f"AT+RANGE=tid:{number},mask:{mask:02X},seq:{count % 256}"
    return f"{head},range:({lengths}),ancid:({anchors})\r\n".encode()


def _arduino(_: int, __: int, peers: list[Peer]) -> bytes:
    form = "from: {:X}\t Range: {:.2f} m\t RX power: -71.35 dBm\r\n"
    return "".join(form.format(0x1700 + peer.number, peer.metres) for peer in peers).encode()


def _by_role(walker: str) -> Callable[[int, bool], str]:
    return lambda number, is_anchor: f"{'A' if is_anchor else walker}{number}"


def _lines(number: int, _: int, peers: list[Peer]) -> bytes:
    name = _by_role("S")
    return "".join(
        f"S{number},{name(peer.number, peer.is_anchor)},{peer.metres:.3f}\n" for peer in peers
    ).encode()


DIALECTS = {
    "dwm1001": Dialect(
        lambda number, _: f"{0x1A00 + number:04X}",
        _dwm1001,
        answers=lambda number: {
            b"si": (
                f"[000001.000 INF] uwb0: panid=x0001 addr=xDECA00000000{0x1A00 + number:04X}\r\n"
                "[000001.010 INF] cfg: stat_det=0 upd_rate_norm=1 upd_rate_stat=1\r\n"
            ).encode()
        },
    ),
    "dwm3001": Dialect(
        lambda number, _: f"0x{number:04X}",
        _dwm3001,
        lambda number: (
            f"RANGING_DURATION [ms]: 100,\r\nDEVICE_MAC_ADDRESS: 0x{number:04X},\r\n"
        ).encode(),
        most_peers=8,
    ),
    "linktrack": Dialect(_by_role("N"), _linktrack, is_mesh=True, most_peers=32),
    "mauwb": Dialect(
        _by_role("T"),
        _mauwb,
        answers=lambda number: {b"AT+GETCFG?": f"AT+GETCFG={number},0,1,1\r\n".encode()},
        most_peers=8,
    ),
    "arduino": Dialect(
        lambda number, _: f"{0x1700 + number:X}",
        _arduino,
        lambda number: f"device address: {number:02X}:17:22:EA:82:60:3B:9C\r\n".encode(),
    ),
    "lines": Dialect(_by_role("S"), _lines, is_mesh=True, most_peers=32),
}
