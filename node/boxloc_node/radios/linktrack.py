"""Nooploop LinkTrack: NLink's node frames 2, 3 and 5, as a mesh in `DR_MODE0` or `DR_MODE1` sends.

Roles are numbered separately, so radios are called N1 (node), A1 (anchor) and T1 (tag).
"""

import re
from typing import NamedTuple

from boxloc_node.radios.driver import Burst, Driver, Range


class _Format(NamedTuple):
    id_bytes: int
    count_at: int
    block_bytes: int


_FORMATS = {0x04: _Format(1, 118, 13), 0x05: _Format(1, 20, 7), 0x08: _Format(4, 23, 10)}
_START = re.compile(rb"\x55[\x04\x05\x08]")
_UNREAD = {
    0x00: "Anchor_Frame0",
    0x01: "Tag_Frame0",
    0x02: "Node_Frame0",
    0x03: "Node_Frame1",
    0x06: "Node_Frame4",
    0x09: "Node_Frame6",
}
"""The first two repeat stale ranges, and the others hold none of the radio's own."""
_FIXED_LENGTHS = {0x00: 896, 0x01: 128}
_ROLES = "NAT"
_ROLE_AT = 4


class LinkTrack(Driver):
    baud = 921_600
    period = 0.02
    signature = re.compile(rb"\x55[\x04\x05\x08].[\x00-\x0d][\x00-\x02]", re.DOTALL)

    def __init__(self) -> None:
        super().__init__()
        self._rest = b""
        self._in_noise = False

    def feed(self, data: bytes) -> list[Burst]:
        data, at, bursts = self._rest + data, 0, []
        while start := _START.search(data, at):
            self._pass_over(start.start() - at)
            at, form = start.start(), _FORMATS[start[0][1]]
            if len(data) <= at + form.count_at:
                break
            length = form.count_at + 1 + data[at + form.count_at] * form.block_bytes + 1
            plausible = _number(data, at + 2, 2) == length
            if plausible and len(data) < at + length:
                break
            if plausible and (burst := _decode(data[at : at + length], form)):
                self.own_id, self._in_noise, at = burst.source, False, at + length
                bursts += [burst] if burst.ranges else []
            else:
                self._pass_over(1)
                at += 1
        else:
            end = max(at, len(data) - data.endswith(b"\x55"))
            self._pass_over(end - at)
            at = end
        self._rest = data[at:]
        return bursts

    def finish(self) -> list[Burst]:
        """What looked like the start of a long frame may hide short ones."""
        bursts = []
        while rest := self._rest:
            self._rest = b""
            self._pass_over(1)
            bursts += self.feed(rest[1:])
        return bursts

    def explain(self, data: bytes) -> str:
        for start in re.finditer(rb"\x55(?=.)", data, re.DOTALL):
            at, kind = start.start(), data[start.end()]
            if kind not in _UNREAD:
                continue
            end = at + (_FIXED_LENGTHS.get(kind) or _number(data, at + 2, 2))
            # With the next frame's start as well, since noise passes a checksum now and then.
            check = sum(data[at : end - 1]) % 256 if kind else 0xEE
            if end > at + _ROLE_AT and data[end - 1 : end + 1] == bytes([check, 0x55]):
                return (
                    f"it sends {_UNREAD[kind]}, which boxloc does not read; in NAssistant, set "
                    "its Protocol to Node_Frame2 or Node_Frame3"
                )
        return ""

    def _pass_over(self, count: int) -> None:
        """One stretch of noise counts once."""
        if count:
            self.skipped += not self._in_noise
            self._in_noise = True


def _decode(frame: bytes, form: _Format) -> Burst | None:
    def name(at: int) -> str:
        return f"{_ROLES[frame[at]]}{_number(frame, at + 1, form.id_bytes)}"

    blocks = range(form.count_at + 1, len(frame) - 1, form.block_bytes)
    known_roles = all(frame[at] < len(_ROLES) for at in (_ROLE_AT, *blocks))
    if sum(frame[:-1]) % 256 != frame[-1] or not known_roles:
        return None
    after_id = 1 + form.id_bytes
    ranges = [
        Range(name(at), _number(frame, at + after_id, 3, signed=True) / 1000) for at in blocks
    ]
    return Burst(ranges, name(_ROLE_AT), _number(frame, _ROLE_AT + after_id, 4) / 1000)


def _number(data: bytes, at: int, size: int, *, signed: bool = False) -> int:
    return int.from_bytes(data[at : at + size], "little", signed=signed)
