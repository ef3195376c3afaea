"""The stock sketches of arduino-dw1000, of jremington's fork, and of Makerfabs' ESP32 UWB."""

import json
import re

from boxloc_node.radios.driver import Burst, LineDriver, Range, whole

_ID = re.compile("[0-9A-Fa-f]{1,4}")
_RANGE = r"(-?\d{1,6}\.\d\d)"
_LONG = re.compile(rf"from: ({_ID.pattern})\s+Range: {_RANGE} m(?:\s+RX power: \S+ dBm)?")
_SHORT = re.compile(rf"({_ID.pattern}), ?{_RANGE}")
_OWN_ADDRESS = re.compile(r"device address: *([0-9A-F]{2}):([0-9A-F]{2})", re.IGNORECASE)
_CHATTER = ("delete inactive device", "blink;", "ranging init;")


class Arduino(LineDriver):
    signature = re.compile(rb'from: [0-9A-Fa-f]+\s+Range: |\{"links": *\[|device address: ')

    def parse(self, line: str) -> Burst | None:
        if own := _OWN_ADDRESS.search(line):
            self.own_id = _id(own[2] + own[1])  # Its peers print the two bytes swapped.
        if own or line.startswith(_CHATTER):
            return None
        if line.startswith("{"):
            links = json.loads(line)["links"]
            return Burst([Range(_id(link["A"]), float(link["R"])) for link in links])
        peer, metres = whole(_LONG if line.startswith("from") else _SHORT, line).groups()
        return Burst([Range(_id(peer), float(metres))])


def _id(digits: str) -> str:
    return f"{int(whole(_ID, digits)[0], 16):X}"
