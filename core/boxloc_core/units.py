"""Units of length and time, for the readers of files and of radios."""

# As fractions, so that 8246 mm is the very same number as 8.246 m.
METRES = {
    "m": (1, 1),
    "dm": (1, 10),
    "cm": (1, 100),
    "mm": (1, 1000),
    "km": (1000, 1),
    "in": (254, 10_000),
    "ft": (3048, 10_000),
    "yd": (9144, 10_000),
}
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
EARLIEST_EPOCH_S = 1e8


def ticks_per_second(time: float) -> float:
    """The finest unit that makes this an epoch time after 1973. A smaller number is seconds."""
    return max((one for one in PER_SECOND.values() if time >= one * EARLIEST_EPOCH_S), default=1.0)
