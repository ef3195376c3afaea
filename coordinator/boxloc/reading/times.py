"""Times as logs write them: seconds, epoch time in any usual unit, dates, or the time of day."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from boxloc.network.ids import trim
from boxloc_core.arrays import Floats

DAY = 86_400.0
EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
"""From each size upward, the unit that puts an epoch time after 1973."""

_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AaPp][Mm])?"
_TIME_OF_DAY = re.compile(_CLOCK)
_DATE = re.compile(rf"(\d{{1,4}})([./-])(\d{{1,2}})\2(\d{{1,4}})(?:[\s,T/_-]+{_CLOCK})?")


def is_date(cell: str) -> bool:
    return ":" in cell[:17] and not math.isnan(_written_out(cell, day_first=True, either=True))


class Clock:
    """Turns one column's cells into seconds; NaN for a cell that holds no time."""

    def __init__(self, sample: Sequence[str], unit: float | None) -> None:
        self._unit = unit
        self._is_time_of_day = any(_TIME_OF_DAY.fullmatch(trim(cell)) for cell in sample[:9])
        self._day_first = min((True, False), key=lambda first: _doubts(sample, day_first=first))

    def read(self, cells: Sequence[str]) -> Floats:
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            seconds = {cell: self._read(trim(cell)) for cell in set(cells)}
            return np.array([seconds[cell] for cell in cells])

    def in_seconds(self, times: Floats) -> Floats:
        """The whole column, once its size tells the unit."""
        times = np.where(np.isfinite(times), times, np.nan)
        known = np.sort(times[~np.isnan(times)])
        if not len(known):
            return times
        if self._is_time_of_day:
            gaps = np.diff(known, append=known[0] + DAY)
            if gaps.max() > DAY / 2 > gaps[-1]:  # The log runs over midnight.
                return np.where(times <= known[gaps.argmax()], times + DAY, times)
            return times
        typical = known[len(known) // 2]
        unit = self._unit or next((unit for least, unit in EPOCH_UNITS if typical >= least), 1.0)
        return np.asarray(times / round(1 / unit))

    def _read(self, cell: str) -> float:
        with contextlib.suppress(ValueError):
            return float(cell.replace(",", "."))
        self._unit = (
            1.0 if (seconds := _written_out(cell, day_first=self._day_first)) > 0 else self._unit
        )
        return seconds


def _doubts(sample: Sequence[str], *, day_first: bool) -> tuple[int, float]:
    """03/04 is read so that all the dates exist, and lie close together."""
    dates = [cell for cell in map(trim, sample) if _DATE.fullmatch(cell)]
    times = np.array([_written_out(cell, day_first=day_first) for cell in dates])
    known = times[~np.isnan(times)]
    return len(times) - len(known), float(np.ptp(known)) if len(known) else 0.0


def _written_out(cell: str, *, day_first: bool, either: bool = False) -> float:
    """A date without a zone is taken as UTC, since only differences matter."""
    if clock := _TIME_OF_DAY.fullmatch(cell):
        return _since_midnight(*clock.groups())
    try:
        if date := _DATE.fullmatch(cell):
            one, two, three = map(int, date.group(1, 3, 4))
            if len(date[1]) == 4:
                year, month, day = one, two, three
            else:
                year = three + 2000 * (three < 100)
                day, month = (one, two) if day_first and not (either and two > 12) else (two, one)
            midnight = datetime(year, month, day, tzinfo=UTC).timestamp()
            return midnight + _since_midnight(*date.groups()[4:])
        moment = datetime.fromisoformat(cell.removesuffix(" UTC"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan


def _since_midnight(*parts: str | None) -> float:
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts[:3])
    if half := parts[3]:
        hours = hours % 12 + 12 * (half.lower() == "pm")
    return 3600 * hours + 60 * minutes + seconds
