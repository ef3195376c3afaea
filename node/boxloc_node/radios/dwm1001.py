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
_RATES = re.compile(r"upd_rate_norm=(\d{1,3}) upd_rate_stat=(\d{1,3})\b")
_PROMPT = "dwm>"
_BINARY_REFUSAL = "@\x01\x01"
_CHATTER = re.compile(
    r"si|lec|\[[\d.]+ INF\] .*|DWM1001 TWR .*|(Copyright|License|Compiled|Help) +:.*"
)
_FACTORY_PAUSE_S = 10.0


class Dwm1001(LineDriver):
    signature = re.compile(rb"DIST,\d,AN0,|\b[0-9A-F]{4}\[-?[\d.]+,-?[\d.]+,-?[\d.]+\]=\d")
    id_command, tells_id = b"si\r", True
    # Two CRs open the shell and wake a tag. In an open shell a bare CR repeats the last command,
    # so `si`, which is harmless and tells the id, always comes before the toggle.
    start_commands = (b"\r\r", b"\r\r", id_command, b"lec\r")

    def parse(self, line: str) -> Burst | None:
        line = line.replace(_BINARY_REFUSAL, "").replace(_PROMPT, "").strip()
        if own := _OWN_ADDRESS.search(line):
            self.own_id = own[1].upper()
            self._note_open_shell()
        if rates := _RATES.search(line):
            self.longest_pause = max(map(int, rates.groups())) / 10
        if own or _CHATTER.fullmatch(line):
            return None
        if line.startswith("DIST"):
            lec = whole(_LEC, line)
            entries = [whole(_LEC_ANCHOR, f"AN{entry}") for entry in lec[2].split(",AN")[1:]]
            if len(entries) != int(lec[1]):
                raise ValueError("two lines are spliced")
        else:
            words = [word for word in line.split() if not _LES_EXTRA.fullmatch(word)]
            entries = [whole(_LES_ANCHOR, word) for word in words]
        if entries:
            self._note_open_shell()
        return Burst([_range(*entry.groups()) for entry in entries])

    def interrupt(self) -> None:
        super().interrupt()
        self.longest_pause = 0.0

    def _note_open_shell(self) -> None:
        """Only then can it be reporting, so a tag that has just booted is started at once."""
        self.longest_pause = self.longest_pause or _FACTORY_PAUSE_S


def _range(anchor: str, x: str, y: str, z: str, metres: str) -> Range:
    return Range(anchor.upper(), float(metres), (float(x), float(y), float(z)))
