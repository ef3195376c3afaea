"""Numbers that stand for "no reading": a radio's codes, and what fills a wide table's gaps."""

import numpy as np

from boxloc_core.arrays import Bools, Floats

ALL_BITS_SET = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
SCALED_BITS = (65.535, 655.35)
ALL_NINES = (*(10**digits - 1 for digits in range(3, 10)), 999.9, 999.99, 9999.9, 9999.99)
NO_SIGNAL = -200.0
FLOORS = (-100, -105, -110, -120, -127, -128, -150)
"""What loggers write for a radio that was not heard. A weak signal can read the same."""
BELOW_THE_REST_DB = 10.0
BEYOND_THE_REST = 1.5
"""A round number that is this many times any other reading is a mark, too."""
FEWEST_REPEATS = 3
FEWEST_VALUES = 8
"""Among fewer, one that stands apart may just be another link's."""


def is_no_reading(values: Floats, role: str, *, is_list: bool = False) -> Bools:
    """A list has no gaps to fill, so there a length is a mark only if it stands apart."""
    if role == "rssi":
        marked = (values >= -1) | (values <= NO_SIGNAL)
        floors = np.isin(values, FLOORS)
        weakest = values[~marked & ~floors].min(initial=0)
        return marked | _recurring(floors & (values <= weakest - BELOW_THE_REST_DB), values)
    codes = np.isin(values, (*ALL_BITS_SET, *ALL_NINES, *SCALED_BITS))
    apart = _recurring(codes & (values > BEYOND_THE_REST * values[~codes].max(initial=0)), values)
    if is_list:
        return apart
    marked = apart | (values <= 0) | np.isin(values, (*ALL_BITS_SET, *ALL_NINES))
    largest = values[~marked].max(initial=0)
    next_largest = values[~marked & (values < largest)].max(initial=0)
    if largest in 10.0 ** np.arange(3, 10) and largest > BEYOND_THE_REST * next_largest > 0:
        marked |= values == largest
    return marked


def _recurring(suspects: Bools, values: Floats) -> Bools:
    recurs = suspects.sum() >= FEWEST_REPEATS and len(np.unique(values)) > FEWEST_VALUES
    return suspects & recurs
