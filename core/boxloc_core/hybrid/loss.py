"""How a range is compared with a distance, and how far a misfit is believed."""

import numpy as np

from boxloc_core.arrays import Floats

LONG_SIGMAS = 3.0
SHORT_SIGMAS = 4.0


def trust(misfit: Floats) -> Floats:
    """A link's weight, from how many sigmas it reads too long.

    It is near 1 for ordinary noise, so clean data lose nothing. A range that reads long is soon
    taken for obstructed. One that reads short has no such excuse, and keeps pulling.
    """
    long = np.maximum(misfit, 0.0) / LONG_SIGMAS
    short = np.minimum(misfit, 0.0) / SHORT_SIGMAS
    return np.asarray(1 / (1 + long**8) / np.sqrt(1 + short**4))
