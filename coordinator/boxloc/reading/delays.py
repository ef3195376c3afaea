"""The delays that the user knows of the radios."""

from collections.abc import Collection

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.reading.survey import Log, Places
from boxloc.reading.units import in_metres

LONGEST_DELAY = 100.0
"""Metres. More is in a radio's own units, such as a DW1000's 16,436 ticks."""


def delays_by_id(places: Places | None) -> dict[str, float]:
    """In metres unless the file itself says otherwise, so that a survey's file fits any log."""
    if not places or not places.ids:
        return {}
    metres = in_metres(places.columns["delay"], places.units.get("delay"))
    if (is_long := np.abs(metres) > LONGEST_DELAY).any():
        row = int(is_long.argmax())
        raise InputError(
            f"{places.at(row)}: a delay of {metres[row]:g} m is no radio's; give the metres that "
            f"{quoted(places.ids[row])} adds to each range, or call the column delay_mm"
        )
    return dict(zip(places.ids, metres.tolist(), strict=True))


def unused_delays(places: Places | None, log: Log, ids: Collection[str]) -> list[str]:
    if not places or not len(log.readings.value):
        return []
    if not log.readings.kind.is_sharp:
        unused = f"{places.where} was not used: signal strength has no delays."
        return [unused] if places.columns["delay"].any() else []
    if strays := [node for node in places.ids if node not in ids]:
        return [
            f"{places.where}: no range is of {listed(strays)}. Check the ids against the ranges."
        ]
    return []
