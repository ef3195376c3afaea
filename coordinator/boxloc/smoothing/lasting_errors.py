"""How much of the ranges' errors stays with a link for seconds, instead of being drawn anew.

Such errors move a path and leave little residual, and no number of readings averages them out.
Their size follows from how a link's residuals resemble the next ones. Simulated errors of both
sorts, passed through the same fit, show how much of that resemblance each would leave.
"""

import numpy as np

from boxloc.smoothing.fit import RANGES, PathFit
from boxloc.smoothing.problem import LogProblem
from boxloc_core.arrays import Floats

LAG_S = 0.4
"""Residuals so far apart share no reading."""
LOOK_S, MOST_LOOKS = 5.0, 20
"""A lasting error is new after so long. It comes with the place, though, and paths come back."""
SIMULATED = 40_000
"""So many errors of each sort measure a share to about 1 %."""
USUAL_SHARE, USUAL_WORTH = 0.5, 2.0
"""Of a single reading's variance. It counts for so many looks, and so decides where a fit would
absorb nearly all lasting errors, as with three anchors."""


def lasting_share(fit: PathFit) -> float:
    """As a share of the noise's variance. It can exceed 1, since the noise is what is left over."""
    points, optimum = fit.problem.points, fit.optimum
    stamps = points.link * 10 * (np.ptp(points.time) + LOOK_S) + points.time
    later = np.searchsorted(stamps, stamps + LAG_S).clip(max=len(stamps) - 1)
    is_paired = (points.link[later] == points.link) & (later > np.arange(len(later)))
    [now] = np.nonzero(is_paired & fit.problem.is_moving)
    if not len(now):
        return 1.0

    def resemblance(errors: Floats) -> float:
        return float(np.mean(errors[now] * errors[later[now]]))

    rng, runs = np.random.default_rng(0), min(SIMULATED // len(stamps) + 1, 50)
    roots = [np.sqrt(part.weights)[:, None] for part in optimum.parts]

    def absorbed(forces: Floats) -> Floats:
        return np.asarray(
            roots[RANGES] * (optimum.jacobians[RANGES] @ optimum.equations.solve(forces))
        )

    fresh = np.zeros((optimum.size, runs))
    for jacobian, root in zip(optimum.jacobians, roots, strict=True):
        fresh += jacobian.T @ (root * rng.normal(size=(len(root), runs)))
    # Where links are read seldom, only an error that outlasts several readings can show.
    lasts = max(LOOK_S, 4 * float(np.median(stamps[later[now]] - stamps[now])))
    look, along = np.divmod(stamps / lasts, 1.0)
    looks, index = np.unique(np.append(look, look + 1), return_inverse=True)
    before, after = rng.normal(size=(len(looks), runs))[index.reshape(2, -1)]
    lasting = (
        before * np.cos(along * np.pi / 2)[:, None] + after * np.sin(along * np.pi / 2)[:, None]
    )
    left = lasting - absorbed(optimum.jacobians[RANGES].T @ (roots[RANGES] * lasting))
    seen = resemblance(roots[RANGES][:, 0] * optimum.parts[RANGES].fitted)
    # A fit leaves the residuals of fresh errors less alike than chance, by what it absorbs.
    seen = max(seen + resemblance(absorbed(fresh)), 0.0)
    worth = USUAL_WORTH / len(np.unique(look[now]))
    usual = USUAL_SHARE * max(fit.parameters.scatter / fit.parameters.noise.sigma, 1.0) ** 2
    return (seen + worth * usual) / (max(resemblance(left), 0.0) + worth)


def overcount(problem: LogProblem, share: float) -> float:
    """How many normal points tell as much of a lasting unknown as one independent point would."""
    points = problem.points
    looks = np.clip(np.ptp(points.time) / LOOK_S, 1, MOST_LOOKS)
    return float(1 + min(share, 1.0) * max(len(points.time) / len(points.ends) / looks - 1, 0.0))
