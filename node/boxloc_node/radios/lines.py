"""Any source that can print CSV rows `[time,]a,b,distance`, or JSON lines with those keys."""

import csv
import json
import math
import re

from boxloc_node.radios.driver import Burst, LineDriver, Range

_KEYS = ("time", "a", "b", "distance")
_LONGEST_ID = 256


class Lines(LineDriver):
    signature = re.compile(rb'(?m)^\s*\{[^\n]{0,500}"distance" *:')

    def parse(self, line: str) -> Burst | None:
        if line.startswith("{"):
            row = json.loads(line)
        elif line.startswith("#") or line.replace(" ", "").lower().endswith("a,b,distance"):
            return None
        else:
            cells = _cells(line)
            row = dict(zip(_KEYS[-max(len(cells), 3) :], cells, strict=True))
        a, b = _id(row["a"]), _id(row["b"])
        time = None if row.get("time") is None else float(row["time"])
        if a == b or not math.isfinite(time or 0) or isinstance(row["distance"], bool):
            raise ValueError(line)
        return Burst([Range(b, float(row["distance"]))], a, time)


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line], skipinitialspace=True))
    except csv.Error:
        raise ValueError(line) from None


def _id(value: object) -> str:
    text = str(value).strip() if type(value) in (str, int) else ""
    if not 0 < len(text) <= _LONGEST_ID or not text.isprintable() or "\ufffd" in text:
        raise ValueError(text)
    return text
