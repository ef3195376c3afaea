"""A column of times as logs write it, brought to seconds once all of it has been seen."""

import math
from collections.abc import Sequence

import numpy as np

from boxloc.network.ids import quoted, trim
from boxloc.reading import dates
from boxloc.reading.dates import DAY
from boxloc.reading.headers import TIME_UNITS, UNIT_AFTER_TIME, Title
from boxloc.reading.numerals import Notation, evident_notation, unclear_mark
from boxloc.reading.options import Options
from boxloc_core.arrays import Floats
from boxloc_core.units import ticks_per_second

HOUR = 3_600.0
LONG_UNITS = {
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
DAY_COUNTS = (25_569.0, 719_529.0, 2_440_587.5)
"""1 January 1970 to a spreadsheet, to MATLAB, and as a Julian date."""
RECENT_DAYS = (7_000.0, 48_000.0)
"""After 1970: from 1989 to 2101."""
FASTEST_S = 1e-4
"""No log keeps up a time of its own this often."""
BRIEFEST_S = 1.0
FEWEST_TIMES = 8


class Clock:
    """Collects one column's cells. What they mean may show only in the last of them."""

    def __init__(self, where: str, options: Options, title: Title | None = None) -> None:
        self._where, self._options, self._title = where, options, title
        self._days: dict[str, int] = {}
        self._examples: dict[str, str] = {}
        self._numbers, self._day_codes = [np.zeros(0)], [np.zeros(0, np.int32)]
        self._count, self._notation = 0, Notation()
        self._unit = TIME_UNITS.get(title.other_unit or title.name) if title else None

    def add(self, cells: Sequence[str], decimal: str = ".") -> range:
        """Returns their places in `seconds`. `decimal` is the mark of the file's other numbers."""
        if not self._count:
            self._notation = _notation_of(
                [UNIT_AFTER_TIME.sub("", trim(cell)) for cell in cells], decimal
            )
        try:
            if self._notation.grouped or any(
                dates.COMPACT.fullmatch(trim(one)) for one in cells[:1]
            ):
                raise ValueError
            numbers, codes = np.fromiter(map(float, cells), float), np.full(len(cells), -1)
        except ValueError:
            parts = {cell: self._split(trim(cell)) for cell in dict.fromkeys(cells)}
            codes, numbers = np.array([parts[cell] for cell in cells]).T
        self._numbers.append(numbers)
        self._day_codes.append(codes.astype(np.int32))
        self._count += len(cells)
        return range(self._count - len(cells), self._count)

    def seconds(self) -> Floats:
        """NaN for a cell that holds no time."""
        numbers, codes = np.concatenate(self._numbers), np.concatenate(self._day_codes)
        numbers[~np.isfinite(numbers)] = np.nan
        if np.isnan(numbers).all():
            return numbers
        readings = {
            order: numbers
            + np.array([*(dates.midnight(day, order) for day in self._days), 0])[codes]
            for order in ([self._options.dates] if self._options.dates else dates.ORDERS)
            if self._days
        }
        is_number = (codes < 0) & ~np.isnan(numbers)
        times = self._settled(readings) if readings else numbers
        if is_number.any():
            times[is_number] = self._counted(numbers[is_number])
        if self._days and all(map(dates.is_time_of_day, self._days)):
            is_short = all(map(dates.MINUTES_AND_SECONDS.fullmatch, self._examples.values()))
            return _unwrapped(times, HOUR if is_short else DAY)
        return times

    def _split(self, cell: str) -> tuple[int, float]:
        if not (parts := dates.split_date(cell)):
            try:
                number = self._notation.number(UNIT_AFTER_TIME.sub("", cell))
                self._unit = (
                    TIME_UNITS[unit[1]] if (unit := UNIT_AFTER_TIME.search(cell)) else self._unit
                )
                return -1, number
            except ValueError:
                if not 8 <= len(cell) <= 40 or sum(map(str.isdigit, cell)) < 5:
                    return -1, math.nan
        day, seconds = parts or (cell, 0.0)
        self._examples.setdefault(day, cell)
        return self._days.setdefault(day, len(self._days)), seconds

    def _settled(self, readings: dict[str, Floats]) -> Floats:
        """03/04 is read so that all the dates exist, stand in order, and run on over midnight."""
        doubts = {order: _doubts(times) for order, times in readings.items()}
        tied = [order for order in readings if doubts[order] == min(doubts.values())]
        if np.isnan(readings[tied[0]]).all() or all(map(dates.is_dotted, self._days)):
            return readings[tied[0]]
        order = min(tied, key=lambda one: np.nanmax(readings[one]) - np.nanmin(readings[one]))
        shifts = {one: readings[one] - readings[order] for one in tied}
        if rivals := [one for one in tied if np.nanmax(np.abs(shifts[one]))]:
            day = next(
                one
                for one in self._days
                if abs(dates.midnight(one, order) - dates.midnight(one, rivals[0])) > 0
            )
            question = (
                f"{self._where}: the day and the month of {quoted(self._examples[day])} could be "
                f"swapped; say which comes first with --dates {order} or --dates {rivals[0]}"
            )
            self._options.warn(f"{question}. It was read {order}.")
            if any(np.nanmax(shifts[one]) - np.nanmin(shifts[one]) > HOUR for one in rivals):
                self._options.unsettled_times.append(question)
        return readings[order]

    def _counted(self, counts: Floats) -> Floats:
        title, distinct = self._title, np.unique(counts)
        if self._unit:
            return counts / round(1 / self._unit)
        since = [zero for zero in DAY_COUNTS if _is_recent(distinct - zero)]
        unit = LONG_UNITS.get(title.words[-1]) if title and title.words else None
        says_date = bool(title and {"date", "datetime", "datenum", "jd"}.intersection(title.words))
        if not unit and (since or 0 <= distinct[0] <= distinct[-1] < 1):
            step = (span := np.ptp(distinct)) / max(len(distinct) - 1, 1)
            is_too_fast, is_long = 0 < step < FASTEST_S, len(distinct) >= FEWEST_TIMES
            is_serial = since and (says_date or is_too_fast or (is_long and span < BRIEFEST_S))
            if is_serial or (is_too_fast and is_long):
                unit = DAY
                self._options.warn(
                    f"{self._where}: the times were read as days, as a spreadsheet saves dates, "
                    f"so the log lasts {span * DAY:,.0f} s. If they are seconds, call their column "
                    "time_s."
                )
        if unit:  # A day's fraction is seldom saved to less than a millisecond.
            return np.round((counts - (since[0] if since and unit == DAY else 0)) * unit, 3)
        if (since_midnight := _from_clock_digits(counts, distinct)) is not None:
            self._options.note(self._where, "times as hhmmss")
            return since_midnight
        return in_seconds(counts)


def in_seconds(counts: Floats) -> Floats:
    """Seconds, or epoch time in the unit that its size tells."""
    known = counts[np.isfinite(counts)]
    counts = np.where(np.isfinite(counts), counts, np.nan)
    return counts / ticks_per_second(float(np.median(known)) if len(known) else 0.0)


def _notation_of(cells: Sequence[str], decimal: str) -> Notation:
    """1,200 after 950 has a mark between thousands, unless that is the file's decimal mark."""
    if evident := evident_notation(cells):
        return evident
    mark = next(filter(None, map(unclear_mark, cells)), decimal)
    has_hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in cells)
    return Notation(decimal, grouped=mark != decimal) if has_hundreds else Notation(mark)


def _is_recent(days: Floats) -> bool:
    return bool(RECENT_DAYS[0] < days[0] and days[-1] < RECENT_DAYS[1])


def _from_clock_digits(counts: Floats, distinct: Floats) -> Floats | None:
    """As GPS receivers count: 125959 is followed by 130000, and the log has no pause there."""

    def converted(digits: Floats) -> Floats:
        return np.asarray(digits // 10_000 * HOUR + digits // 100 % 100 * 60 + digits % 100)

    is_clock = (distinct % 100 < 60) & (distinct % 10_000 < 6_000) & (distinct < 240_000)
    if len(distinct) < FEWEST_TIMES or distinct[0] < 0 or not is_clock.all():
        return None
    seconds = _unwrapped(converted(distinct), DAY)
    steps, turns = np.diff(np.sort(seconds)), np.diff(distinct // 100) > 0
    runs_on = turns.any() and not turns.all() and steps.max() <= 2 * np.diff(distinct)[~turns].max()
    return _unwrapped(converted(counts), DAY) if runs_on and steps.max() < 10 else None


def _doubts(times: Floats) -> tuple[int, int, int]:
    known = times[~np.isnan(times)]
    steps = np.diff(known)
    out_of_order = min((steps > DAY).sum(), (steps < -DAY).sum())
    return len(times) - len(known), int(out_of_order), int((np.diff(np.sort(known)) > HOUR).sum())


def _unwrapped(times: Floats, period: float) -> Floats:
    """For a log that runs over midnight, or over the hour."""
    known = np.sort(times[~np.isnan(times)])
    gaps = np.diff(known, append=known[0] + period)
    if known[-1] < period and gaps.max() > period / 2 > gaps[-1]:
        return np.where(times <= known[gaps.argmax()], times + period, times)
    return times
