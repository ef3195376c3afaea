"""A date and a time of day that are written out, in any spelling that dateutil knows."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

DAY = 86_400.0
ORDERS = ("day-first", "month-first", "year-first")
COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)[.,_]?(\d*)(\D.*)?"
)
"""As in 20260304125950, which no epoch time before the year 2500 looks like."""
MINUTES_AND_SECONDS = re.compile(r"(\d{1,4}):(\d\d[.,]\d+)")

_FRACTION = r"(?:[.,]\d+|:\d{3}(?!\d))?"
_CLOCK = re.compile(
    rf"(?:(?<![\d:])|(?<=/\d{{4}}:))(\d{{1,3}}):([0-5]?\d)(?::([0-6]?\d{_FRACTION}))?(?![\d:])"
    r"(?:\s*([ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
_CLOCK_WITHOUT_COLONS = re.compile(r"(?<=\d[ T_])(\d\d?)([.-])(\d\d)\2(\d\d(?:[.,]\d+)?)$")
_NUMERIC_DATE = re.compile(
    r"(?<![\w:+./-])(\d{1,4})([./-]|(?<=\d{4}):) ?(\d\d?)(?:\2 ?(\d{1,4}))?(?![\d:])"
)
_NO_DATE = re.compile(r"(?:(\d+) days?,? *)?00:00:00 *(?:Z|[A-Z]{3,4}|[+-]\d\d:?\d\d)?")
# dateutil would take GMT+1 as POSIX does, for an hour behind.
_REMARKS = re.compile(r"\b(?:GMT|UTC)(?=[+-]\d)|\(.*\)$|^\[|\]$|[\s,/_:-]+(?=00:00:00)")
_LEAP_YEAR = datetime(2000, 1, 1)
"""For dates without a year."""


def is_date(cell: str) -> bool:
    """With a time of day, or that alone."""
    if len(cell) > 80 or (parts := split_date(cell)) is None:
        return False
    return any(not math.isnan(midnight(parts[0], order)) for order in ORDERS)


def split_date(cell: str) -> tuple[str, float] | None:
    """The text of that day's midnight, and the seconds since. A log's dates are few, and so are
    parsed once each. None if there is no time of day."""
    if short := MINUTES_AND_SECONDS.fullmatch(cell):
        cell = f"{int(short[1]) // 60}:{int(short[1]) % 60}:{short[2]}"
    elif compact := COMPACT.fullmatch(cell):
        cell = "{}-{}-{} {}:{}:{}.{}0{}".format(*compact.groups(""))
    elif ":" not in cell:
        cell = _CLOCK_WITHOUT_COLONS.sub(r"\1:\3:\4", cell)
    if not (clock := _CLOCK.search(cell)):
        return None
    hours, seconds = int(clock[1]), float(re.sub("[,:]", ".", clock[3] or "0"))
    if half := clock[4]:
        hours = hours % 12 + 12 * (half.lower() == "p")
    day = f"{cell[: clock.start()]}00:00:00{cell[clock.end() :]}"
    return day, 3600 * hours + 60 * int(clock[2]) + seconds


def is_time_of_day(day: str) -> bool:
    return bool(_NO_DATE.fullmatch(day))


def is_dotted(day: str) -> bool:
    """Those who write 03.04.2026 put the day first."""
    return bool((found := _NUMERIC_DATE.search(day)) and found[2] == ".")


@lru_cache(maxsize=4096)
def midnight(day: str, order: str) -> float:
    """Epoch seconds, or NaN if it is no date in that order. Without a zone, it is taken as UTC."""
    from dateutil import parser

    if undated := _NO_DATE.fullmatch(day):
        return DAY * int(undated[1] or 0)
    day = _REMARKS.sub(" ", day)
    numeric = _NUMERIC_DATE.search(day)
    first = order.removesuffix("-first") if numeric and len(numeric[1]) < 3 else ""
    if numeric:
        day = day.replace(numeric[0], "/".join(filter(None, numeric.group(1, 3, 4))), 1)
    try:
        moment = parser.parse(
            day,
            default=_LEAP_YEAR,
            dayfirst=first == "day",
            yearfirst=first == "year",
            tzinfos=lambda _, offset: offset or 0,
        )
        # dateutil tries another order where the one that it was given fails.
        if numeric and first and getattr(moment, first) % 100 != int(numeric[1]):
            return math.nan
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan
