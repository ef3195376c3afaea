"""What a searched fit of ranges has found."""

import numpy as np

from boxloc.smoothing.findings import findings
from boxloc.smoothing.fit import PathFit
from boxloc.smoothing.outcome import Conclusion, in_users_frame, row_times
from boxloc.smoothing.search import Searched
from boxloc.smoothing.uncertainty import covariances_of
from boxloc.smoothing.verdicts import FITS, judge_path
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Belief


def concluded(found: Searched, standing: list[Belief]) -> Conclusion:
    fit, problem, network = found.fit, found.fit.problem, found.fit.problem.network
    covariances, readings, snapshots = covariances_of(fit), problem.readings, found.snapshots
    assert readings.time is not None
    paths, heard = {}, {}
    for node in problem.unknowns.times:
        times = np.sort(readings.time[(readings.a == node) | (readings.b == node)])
        rows = judge_path(found, covariances, node, row_times(times))
        paths[node] = in_users_frame(rows, problem.start, problem.origin)
        heard[node] = times + problem.start

    def links(time: float) -> Floats:
        moment = int(np.abs(snapshots.time + problem.start - time).argmin())
        own = slice(*np.searchsorted(snapshots.moment, [moment, moment + 1]))
        return np.column_stack([snapshots.a[own], snapshots.b[own], snapshots.distance[own]])

    residuals, suspect = _residuals(fit)
    trusted = fit.reading_residuals[~suspect[problem.rows]]
    figures = {
        "sigma": fit.parameters.noise.sigma,
        "range_offset": float(fit.state[problem.unknowns.offset]) * network.kind.is_sharp,
        "range_scale": float(fit.state[problem.unknowns.scale]),
        "fit": {
            "readings": len(problem.rows),
            "suspect": int(suspect[problem.rows].sum()),
            "rms_residual": float(np.sqrt(np.mean(trusted**2))) if len(trusted) else None,
        },
        "warnings": list(findings(fit, paths, suspect[problem.rows])),
    }
    return Conclusion(network, paths, heard, standing, links, residuals, suspect, figures)


def _residuals(fit: PathFit) -> tuple[Floats, Bools]:
    """By the network's readings. One that could not be used has none, and is suspect."""
    problem, network = fit.problem, fit.problem.network
    point, count = problem.points.of_reading, len(network.readings.value)
    own = fit.parameters.roughness[point] / problem.point_roughness[point] * problem.roughness
    errors = np.abs(fit.reading_residuals / own)
    # A single reading scatters more than the normal point that it is part of.
    sigma = max(1.48 * float(np.median(errors)), fit.parameters.noise.sigma)
    residuals, suspect = np.full(count, np.nan), np.ones(count, dtype=bool)
    residuals[problem.rows] = network.kind.in_own_unit(fit.reading_residuals, problem.reach)
    suspect[problem.rows] = errors > FITS * sigma
    return residuals, suspect
