"""Whether the stated uncertainty is honest."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from boxloc.result import Result
from boxloc_core.arrays import Bools
from boxloc_core.belief import Status


def ellipse_hits(result: Result) -> Bools:
    """For each located sensor with a truth, whether its 95 % ellipse holds it."""
    errors = result.estimates - np.asarray(result.network.truth)
    squared_sigmas = [
        error @ np.linalg.solve(belief.covariance, error)
        for belief, error in zip(result.beliefs, errors, strict=True)
        if belief.status is Status.LOCATED and not np.isnan(error).any()
    ]
    return np.asarray(np.array(squared_sigmas) <= chdtri(result.network.dim, 0.05))


def share(outcomes: Sequence[Bools]) -> str:
    """The percentage that are true, over all runs together."""
    pooled = np.concatenate(outcomes)
    return f"{100 * pooled.mean():.1f} %" if len(pooled) else "-"
