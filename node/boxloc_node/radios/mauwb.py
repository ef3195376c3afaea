"""Makerfabs MaUWB: `AT+RANGE` reports in the forms of three manuals, or the sketch's JSON.

Tags and anchors are numbered separately, so they are called T3 and A0.
"""

import json
import re

from boxloc_node.radios.driver import Burst, LineDriver, Range, whole

_FIELD = r"(\w+):(\([^()]*\)|\w+)"
_REPORT = re.compile(rf"AT\+RANGE=(?:{_FIELD},)*{_FIELD}")
_OWN_ID = re.compile(r"AT\+GETCFG= ?(\d{1,5}), ?([01]),")
_SLOTS = 8


class MaUwb(LineDriver):
    signature = re.compile(rb'AT\+RANGE=tid:|\{"id": *\d+, *"range": *\[')
    id_command = b"AT+GETCFG?\r\n"
    start_commands = (id_command, b"AT+SETRPT=1\r\n")

    def parse(self, line: str) -> Burst | None:
        if own := _OWN_ID.search(line):
            self.own_id = f"{'TA'[int(own[2])]}{int(own[1])}"
        if own or line in ("OK", "AT+GETCFG?", "AT+SETRPT=1"):
            return None
        if line.startswith("{"):
            report = json.loads(line)
            return _burst(int(report["id"]), list(map(int, report["range"])), -1, None)
        fields = dict(re.findall(_FIELD, whole(_REPORT, line)[0]))
        anchors = _numbers(fields["ancid"]) if "ancid" in fields else None
        return _burst(
            int(fields["tid"]), _numbers(fields["range"]), int(fields["mask"], 16), anchors
        )


def _numbers(bracketed: str) -> list[int]:
    numbers = [int(number) for number in bracketed.strip("()").split(",")]
    if len(numbers) != _SLOTS:
        raise ValueError(bracketed)
    return numbers


def _burst(tag: int, centimetres: list[int], mask: int, anchors: list[int] | None) -> Burst:
    slots = enumerate(zip(anchors or range(len(centimetres)), centimetres, strict=True))
    ranges = [
        Range(f"A{anchor}", length / 100)
        for slot, (anchor, length) in slots
        if mask >> slot & 1 and length > 0 and anchor >= 0
    ]
    return Burst(ranges, f"T{tag}")
