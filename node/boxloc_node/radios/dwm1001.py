"""Qorvo DWM1001 with PANS firmware: a tag's `les` and `lec` lines, which also place the anchors."""

import re

from boxloc_node.radios.driver import Burst, LineDriver, Range, whole

_NUMBER = r"(-?\d{1,6}\.\d\d)"
_ID = "([0-9A-Fa-f]{4})"
_LES_ANCHOR = re.compile(rf"{_ID}\[{_NUMBER},{_NUMBER},{_NUMBER}\]={_NUMBER}")
_LES_EXTRA = re.compile(r"le_us=\d+|est\[[^\[\]]*\]")
_LEC_ANCHOR = re.compile(rf"AN\d+,{_ID},{_NUMBER},{_NUMBER},{_NUMBER},{_NUMBER}")
_LEC = re.compile(r"DIST,(\d+)((?:,AN\d+(?:,[^,]*){5})*)(?:,POS(?:,[^,]*){4})?")
_OWN_ADDRESS = re.compile(r"addr=xDECA[0-9A-F]{8}([0-9A-F]{4})", re.IGNORECASE)
_PROMPT = "dwm>"


class Dwm1001(LineDriver):
    signature = re.compile(rb"DIST,\d,AN0,|\b[0-9A-F]{4}\[-?[\d.]+,-?[\d.]+,-?[\d.]+\]=\d")
    # Two CRs open the shell and wake a tag. In an open shell a bare CR repeats the last command,
    # so `si`, which is harmless and tells the id, always comes before the toggle.
    start_commands = (b"\r\r", b"\r\r", b"si\r", b"lec\r")

    def parse(self, line: str) -> Burst | None:
        line = line.removeprefix(_PROMPT).strip()
        if own := _OWN_ADDRESS.search(line):
            self.own_id = own[1].upper()
            return None
        if line.startswith("DIST"):
            lec = whole(_LEC, line)
            entries = [whole(_LEC_ANCHOR, f"AN{entry}") for entry in lec[2].split(",AN")[1:]]
            if len(entries) != int(lec[1]):
                raise ValueError("two lines are spliced")
        else:
            words = [word for word in line.split() if not _LES_EXTRA.fullmatch(word)]
            entries = [whole(_LES_ANCHOR, word) for word in words]
        return Burst([_range(*entry.groups()) for entry in entries])


def _range(anchor: str, x: str, y: str, z: str, metres: str) -> Range:
    return Range(anchor.upper(), float(metres), (float(x), float(y), float(z)))
