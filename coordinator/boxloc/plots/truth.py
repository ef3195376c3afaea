"""Where a picture puts the truth."""

import numpy as np

from boxloc.results.run_data import RunData
from boxloc.results.scoring import align
from boxloc_core.arrays import Floats
from boxloc_core.belief import Status


def truth_on_map(result: RunData) -> Floats | None:
    """The truth in the estimates' frame; NaN where it is unknown.

    On a relative map it is the truth that is moved, since boxes cannot be turned.
    """
    truth = result.network.truth
    if truth is None or not result.summary.get("relative_frame"):
        return truth
    status = np.array([belief.status for belief in result.beliefs])
    known = ~np.isnan(truth).any(axis=1) & (status != Status.DEAD)
    located = known & (status == Status.LOCATED)
    if not known.any():
        return None
    return align(truth, result.estimates, located if located.any() else known)
