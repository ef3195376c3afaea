"""A wide table needs something in every cell, so some numbers stand for "no reading"."""

import numpy as np

from boxloc_core.arrays import Bools, Floats

ALL_BITS_SET = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
ALL_NINES = (*(10**digits - 1 for digits in range(3, 10)), 999.9, 999.99, 9999.9, 9999.99)
NO_SIGNAL = -200.0
BEYOND_THE_REST = 1.5
"""A round number that is this many times any other reading is a mark, too."""


def is_no_reading(values: Floats, role: str) -> Bools:
    if role == "rssi":
        return (values >= 0) | (values <= NO_SIGNAL)
    marked = (values <= 0) | np.isin(values, (*ALL_BITS_SET, *ALL_NINES))
    largest = values[~marked].max(initial=0)
    next_largest = values[~marked & (values < largest)].max(initial=0)
    if largest in 10.0 ** np.arange(3, 10) and largest > BEYOND_THE_REST * next_largest > 0:
        marked |= values == largest
    return marked
