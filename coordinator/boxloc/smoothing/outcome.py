"""From a searched fit to what a run saves: tracks, beliefs, residuals, a replay and a summary."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from boxloc.results.central_fit import CentralFit
from boxloc.results.history import BYTE_COUNTS, Record
from boxloc.results.scoring import status_counts
from boxloc.results.tracks import RANGED_S, SETTLING_S, TrackScore, TrackTable, TruthInTime
from boxloc.session.summary import traffic_figures, what_ran
from boxloc.session.totals import CounterTotals
from boxloc.session.tracking.history import MOST_BELIEFS, MOST_MOMENTS
from boxloc.session.tracking.run import FOLLOWED_S, OUTPUT_S
from boxloc.settings import Settings
from boxloc.smoothing.findings import findings
from boxloc.smoothing.fit import PathFit
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.search import Searched
from boxloc.smoothing.uncertainty import Covariances
from boxloc.smoothing.verdicts import FITS, PathRows, Verdict, judge_path
from boxloc.storage import Result
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Belief, Status

ROWS_A_SECOND = 10
WRONG_METRES = 0.5
"""A recording's truth is of the body, not of the antenna, so less is not confidently wrong."""
_PLACE = ("status", "position", "covariance", "modes", "mode_weights")
STATUSES = dict.fromkeys(Verdict, Status.UNLOCATED) | {
    Verdict.LOCATED: Status.LOCATED,
    Verdict.AMBIGUOUS: Status.AMBIGUOUS,
}


def outcome(
    found: Searched, method: str, standing: list[Belief], relative_frame: str | None
) -> Result:
    fit, problem, network = found.fit, found.fit.problem, found.fit.problem.network
    covariances, settings = Covariances(fit), Settings(method, "inproc")
    paths = {
        node: _in_users_frame(problem, judge_path(found, covariances, node, _times(problem, node)))
        for node in problem.unknowns.times
    }
    beliefs = list(standing)
    for node, rows in paths.items():
        last = _belief(rows, -1)
        beliefs[node] = replace(
            standing[node], doubt=None, **{name: getattr(last, name) for name in _PLACE}
        )
    residuals, suspect = _residuals(fit)
    truth = TruthInTime(network, known=not relative_frame)
    seconds = float(np.ptp(problem.points.time[problem.is_moving]))
    trusted = fit.reading_residuals[~suspect[problem.rows]]
    places = np.vstack(
        [*(rows.position for rows in paths.values()), [one.position for one in beliefs]]
    )
    summary = {
        **what_ran(settings, len(network)),
        "rounds": int(seconds),
        "duration_s": round(seconds, 3),
        "converged": True,
        "status": status_counts(beliefs),
        **_score(problem, paths, truth).figures(),
        "located_by_node": {
            network.ids[node]: float(np.mean(rows.verdict == Verdict.LOCATED))
            for node, rows in paths.items()
        },
        "bound": None,
        "sigma": fit.parameters.noise.sigma,
        "range_offset": float(fit.state[problem.unknowns.offset]) * network.kind.is_sharp,
        "range_scale": float(fit.state[problem.unknowns.scale]),
        "fit": {
            "readings": len(problem.rows),
            "suspect": int(suspect[problem.rows].sum()),
            "rms_residual": float(np.sqrt(np.mean(trusted**2))) if len(trusted) else None,
        },
        "area": (
            np.array([places.min(axis=0), places.max(axis=0)])
            if network.area is None
            else network.area
        ).tolist(),
        "relative_frame": relative_frame,
        "skipped": 0,
        **traffic_figures(CounterTotals(len(network))),
        "warnings": list(findings(fit, paths, suspect[problem.rows])),
    }
    return Result(
        network,
        settings,
        beliefs,
        summary,
        tuple(_moments(found, paths, standing, truth)),
        tracks=TrackTable(network, _table(paths)),
        central=CentralFit(residuals, suspect, _rivals(paths)),
    )


def _times(problem: LogProblem, node: int) -> Floats:
    """Each tenth of a second that has readings of it, and each half while any is near."""
    readings = problem.readings
    assert readings.time is not None
    heard = np.unique(
        np.round(readings.time[(readings.a == node) | (readings.b == node)] * ROWS_A_SECOND)
    )
    step, near = round(OUTPUT_S * ROWS_A_SECOND), round(FOLLOWED_S * ROWS_A_SECOND)
    rounds = np.unique(heard // near)
    blocks = np.unique([rounds - 1, rounds, rounds + 1])[:, None] * near
    halves = (blocks + np.arange(0, near, step)).ravel()
    halves = halves[(halves > heard[0]) & (halves < heard[-1])]
    after = np.searchsorted(heard, halves)
    is_near = np.minimum(heard[after] - halves, halves - heard[after - 1]) <= near
    return np.asarray(np.union1d(heard, halves[is_near]) / ROWS_A_SECOND)


def _in_users_frame(problem: LogProblem, rows: PathRows) -> PathRows:
    return rows._replace(
        time=np.round(rows.time + problem.start, 3),
        position=rows.position + problem.origin,
        rival=rows.rival + problem.origin,
    )


def _belief(rows: PathRows, row: int) -> Belief:
    belief = Belief(STATUSES[rows.verdict[row]], rows.position[row], rows.covariance[row])
    if belief.status is not Status.AMBIGUOUS:
        return belief
    weights = np.array([1.0, rows.odds[row]]) / (1 + rows.odds[row])
    return replace(belief, modes=np.array([belief.position, rows.rival[row]]), mode_weights=weights)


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


def _table(paths: Mapping[int, PathRows]) -> Floats:
    """As a `TrackTable` has them, by time."""
    codes = np.array([list(Status).index(STATUSES[verdict]) for verdict in Verdict])
    table = np.vstack(
        [
            np.column_stack(
                [
                    *(rows.time, np.full(len(rows.time), node), codes[rows.verdict]),
                    *(rows.position, rows.velocity, rows.covariance.reshape(len(rows.time), -1)),
                    np.full((len(rows.time), 2), np.nan) if rows.heading is None else rows.heading,
                ]
            )
            for node, rows in paths.items()
        ]
    )
    return table[np.argsort(table[:, 0], kind="stable")]


def _rivals(paths: Mapping[int, PathRows]) -> Floats:
    tables = [
        np.column_stack(
            [rows.time, np.full(len(rows.time), node), rows.rival, rows.odds / (1 + rows.odds)]
        )[rows.verdict == Verdict.AMBIGUOUS]
        for node, rows in paths.items()
    ]
    table = np.vstack(tables)
    return table[np.argsort(table[:, 0], kind="stable")]


def _score(problem: LogProblem, paths: Mapping[int, PathRows], truth: TruthInTime) -> TrackScore:
    """At the same moments as a tracker's."""
    score, readings = TrackScore(), problem.readings
    assert readings.time is not None
    for node, rows in paths.items() if truth else ():
        heard = np.sort(readings.time[(readings.a == node) | (readings.b == node)]) + problem.start
        last = heard[(np.searchsorted(heard, rows.time + 1e-6) - 1).clip(min=0)]
        is_scored = (rows.time >= heard[0] + SETTLING_S) & (rows.time <= last + RANGED_S)
        for row in np.flatnonzero(is_scored & (rows.time % OUTPUT_S == 0)).tolist():
            if (place := truth.at(node, rows.time[row])) is not None:
                score.add(_belief(rows, row), place, WRONG_METRES)
    return score


def _moments(
    found: Searched, paths: Mapping[int, PathRows], standing: list[Belief], truth: TruthInTime
) -> Iterator[Record]:
    """An even sample, for the report's replay."""
    problem, snapshots = found.fit.problem, found.snapshots
    times = np.unique(np.concatenate([rows.time for rows in paths.values()]))
    count = min(MOST_MOMENTS, max(MOST_BELIEFS // len(standing), 20), len(times) // 5 + 2)
    traffic = np.zeros((len(standing), len(BYTE_COUNTS)), np.int64)
    for serial, time in enumerate(
        times[np.unique(np.linspace(0, len(times) - 1, count).astype(int))].tolist()
    ):
        beliefs, squares = dict(enumerate(standing)), []
        for node, rows in paths.items():
            row = min(int(np.searchsorted(rows.time, time)), len(rows.time) - 1)
            belief = _belief(rows, row)
            if abs(rows.time[row] - time) > RANGED_S:
                belief = Belief(Status.UNLOCATED, belief.position, belief.covariance)
            elif (
                belief.status is Status.LOCATED
                and (place := truth.at(node, rows.time[row])) is not None
            ):
                squares.append(np.square((belief.position - place)[:2]).sum())
            beliefs[node] = belief
        moment = int(np.abs(snapshots.time + problem.start - time).argmin())
        own = slice(*np.searchsorted(snapshots.moment, [moment, moment + 1]))
        yield Record(
            serial,
            int(time - times[0]),
            beliefs,
            traffic,
            sum(belief.status is Status.LOCATED for belief in beliefs.values()),
            float(np.sqrt(np.mean(squares))) if squares else None,
            time=time,
            links=np.column_stack([snapshots.a[own], snapshots.b[own], snapshots.distance[own]]),
        )
