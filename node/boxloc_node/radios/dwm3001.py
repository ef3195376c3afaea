"""Qorvo DWM3001CDK with the CLI firmware: `SESSION_INFO_NTF` notices, or older builds' JSON."""

import json
import re

from boxloc_node.radios.driver import Burst, LineDriver, Range

_OWN_ADDRESS = re.compile(r"DEVICE_MAC_ADDRESS: *0x([0-9A-Fa-f]{4})\b")
_DURATION = re.compile(r"RANGING_DURATION \[ms\]: *([1-9]\d{0,6}),")
_MEASUREMENT = re.compile(
    r'\[mac_address=0x([0-9A-Fa-f]{4}), status="SUCCESS", distance\[cm\]=(-?\d{1,7})[\],]'
)
_NOTICE = "SESSION_INFO_NTF"
_CHATTER = re.compile(
    r'ok|SESSION_STATUS_NTF.*|\[mac_address=0x\w{4}, status="\w+"\];?}?'
    r"|FiRa Session Parameters.*|[A-Z_]+ ?(\[\w+\])?: \S+|}"
)


class Dwm3001(LineDriver):
    """A board's role and peers are its user's choice, so it is started by hand, with INITF."""

    period, guesses_time, tells_id = 0.2, True, True
    signature = re.compile(rb'SESSION_INFO_NTF|"Block": *\d+, *"results"')

    def __init__(self) -> None:
        super().__init__()
        self._time: float | None = None

    def parse(self, line: str) -> Burst | None:
        if own := _OWN_ADDRESS.search(line):
            self.own_id = _address(own[1])
            return None
        if duration := _DURATION.search(line):
            self.period, self.guesses_time = int(duration[1]) / 1000, False
            return None
        if '"results"' in line:
            report = json.loads(line[line.index("{") :])
            good = [result for result in report["results"] if result["Status"] == "Ok"]
            ranges = [Range(_address(one["Addr"]), one["D_cm"] / 100) for one in good]
            return Burst(ranges, time=int(report["Block"]) * self.period)
        if block := re.search(r"block_index=(\d{1,10}),", line):
            self._time = int(block[1]) * self.period
        # Each measurement is whole by itself, so a notice need not be collected over its lines.
        ranges = [Range(_address(peer), int(cm) / 100) for peer, cm in _MEASUREMENT.findall(line)]
        if not (ranges or _NOTICE in line or _CHATTER.fullmatch(line)):
            raise ValueError(line)
        return Burst(ranges, time=self._time)

    def _split(self, data: bytes) -> list[bytes]:
        """Also after each notice, since a pasted log may have lost its line ends."""
        return re.split(rb"[\r\n]|(?<=\]})", data)


def _address(digits: str) -> str:
    if not 0 <= (address := int(digits, 16)) <= 0xFFFF:
        raise ValueError(digits)
    return f"0x{address:04X}"
