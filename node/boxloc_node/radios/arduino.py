"""The stock sketches of arduino-dw1000, of jremington's fork, and of Makerfabs' ESP32 UWB."""

import json
import re

from boxloc_node.radios.driver import Burst, LineDriver, Range, whole

_ID = re.compile("[0-9A-Fa-f]{1,4}")
_RANGE = r"(-?\d{1,6}\.\d\d)"
_LONG = re.compile(rf"from: ({_ID.pattern})\s+Range: {_RANGE} m(?:\s+RX power: \S+ dBm)?")
_SHORT = re.compile(rf"({_ID.pattern}), ?{_RANGE}")
_OWN_ADDRESS = re.compile(r"device address: *(([0-9A-F]{2}):([0-9A-F]{2})\S*)", re.IGNORECASE)
_DEBUG_ADDRESS = re.compile(r"Unique ID: \S+ short: ([0-9A-F]{2}):([0-9A-F]{2})")
_CHATTER = ("delete inactive device", "blink;", "ranging init;", "###")
_EXAMPLE_ADDRESSES = ("7D:00:22:EA:82:60:3B:9C", "82:17:5B:D5:A9:9A:E2:9C")
_REMEDY = (
    "give each board an address of its own, and `false` as the third argument of startAsTag or "
    "startAsAnchor"
)


class Arduino(LineDriver):
    """It is named after its long address, which lasts. Unless told otherwise, the library draws
    the short one, which its peers print, at every boot, and shows it only in a debug build."""

    tells_id = True
    signature = re.compile(rb'from: [0-9A-Fa-f]+\s+Range: |\{"links": *\[|device address: ')

    def parse(self, line: str) -> Burst | None:
        if own := _OWN_ADDRESS.search(line):
            self.own_id = _id(own[3] + own[2])  # Its peers print the two bytes swapped.
            self.complaint = (
                f"it has an example sketch's address, so ids may change at every boot; {_REMEDY}"
            ) * (own[1].upper() in _EXAMPLE_ADDRESSES)
        if (short := _DEBUG_ADDRESS.search(line)) and self.own_id:
            self.complaint = f"its peers know it by a random id; {_REMEDY}" * (
                _id(short[2] + short[1]) != self.own_id
            )
        if own or short or line.startswith(_CHATTER):
            return None
        if line.startswith("{"):
            links = json.loads(line)["links"]
            return Burst([Range(_id(link["A"]), float(link["R"])) for link in links])
        peer, metres = whole(_LONG if line.startswith("from") else _SHORT, line).groups()
        return Burst([Range(_id(peer), float(metres))])


def _id(digits: str) -> str:
    return f"{int(whole(_ID, digits)[0], 16):X}"
