"""From a fit to what a run saves: tracks, beliefs, residuals, a replay and a summary."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from boxloc.network.model import Network
from boxloc.results.central_fit import CentralFit
from boxloc.results.history import BYTE_COUNTS, Record
from boxloc.results.scoring import status_counts
from boxloc.results.tracks import RANGED_S, SETTLING_S, TrackScore, TrackTable, TruthInTime
from boxloc.session.summary import traffic_figures, what_ran
from boxloc.session.totals import CounterTotals
from boxloc.session.tracking.history import MOST_BELIEFS, MOST_MOMENTS
from boxloc.session.tracking.run import FOLLOWED_S, OUTPUT_S
from boxloc.settings import Settings
from boxloc.smoothing.verdicts import PathRows, Verdict
from boxloc.storage import Result
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.belief import Belief, Status

ROWS_A_SECOND = 10
WRONG_METRES = 0.5
"""A recording's truth is of the body, not of the antenna, so less is not confidently wrong."""
_PLACE = ("status", "position", "covariance", "modes", "mode_weights", "heading", "heading_sigma")
STATUSES = dict.fromkeys(Verdict, Status.UNLOCATED) | {
    Verdict.LOCATED: Status.LOCATED,
    Verdict.AMBIGUOUS: Status.AMBIGUOUS,
}


class Conclusion(NamedTuple):
    """In the user's frame of reference and times."""

    network: Network
    paths: Mapping[int, PathRows]
    heard: Mapping[int, Floats]
    """The times of each moving node's readings, in order."""
    standing: list[Belief]
    """By node. One that moves has only its radio's part right."""
    links: Callable[[float], Floats]
    """At a time: rows of two nodes and their range."""
    residuals: Floats
    suspect: Bools
    figures: dict[str, Any]
    """For the summary."""


def outcome(fitted: Conclusion, method: str, relative_frame: str | None) -> Result:
    network, paths, settings = fitted.network, fitted.paths, Settings(method, "inproc")
    beliefs = list(fitted.standing)
    for node, rows in paths.items():
        last = _belief(rows, -1)
        beliefs[node] = replace(
            beliefs[node], doubt=None, **{name: getattr(last, name) for name in _PLACE}
        )
    truth = TruthInTime(network, known=not relative_frame)
    spans = [one for times in fitted.heard.values() for one in times[[0, -1]]]
    seconds = float(np.ptp(spans or [0.0]))
    places = np.vstack(
        [*(rows.position for rows in paths.values()), [one.position for one in beliefs]]
    )
    summary = {
        **what_ran(settings, len(network)),
        "rounds": int(seconds),
        **({"duration_s": round(seconds, 3)} if paths else {}),
        "converged": True,
        "status": status_counts(beliefs),
        **_score(fitted, truth).figures(),
        "located_by_node": {
            network.ids[node]: float(np.mean(rows.verdict == Verdict.LOCATED))
            for node, rows in paths.items()
        },
        "bound": None,
        "area": (
            np.array([places.min(axis=0), places.max(axis=0)])
            if network.area is None
            else network.area
        ).tolist(),
        "relative_frame": relative_frame,
        "skipped": 0,
        **traffic_figures(CounterTotals(len(network))),
        **fitted.figures,
    }
    if not paths:
        located = sum(belief.status is Status.LOCATED for belief in beliefs)
        only = Record(0, 0, dict(enumerate(beliefs)), _no_traffic(network), located, None)
        central = CentralFit(fitted.residuals, fitted.suspect)
        return Result(network, settings, beliefs, summary, (only,), central=central)
    return Result(
        network,
        settings,
        beliefs,
        summary,
        tuple(_moments(fitted, truth)),
        tracks=TrackTable(network, _table(paths)),
        central=CentralFit(fitted.residuals, fitted.suspect, _rivals(paths)),
    )


def row_times(readings: Floats) -> Floats:
    """Each tenth of a second that has readings, and each half while any is near."""
    heard = np.unique(np.round(readings * ROWS_A_SECOND))
    step, near = round(OUTPUT_S * ROWS_A_SECOND), round(FOLLOWED_S * ROWS_A_SECOND)
    rounds = np.unique(heard // near)
    blocks = np.unique([rounds - 1, rounds, rounds + 1])[:, None] * near
    halves = (blocks + np.arange(0, near, step)).ravel()
    halves = halves[(halves > heard[0]) & (halves < heard[-1])]
    after = np.searchsorted(heard, halves)
    is_near = np.minimum(heard[after] - halves, halves - heard[after - 1]) <= near
    return np.asarray(np.union1d(heard, halves[is_near]) / ROWS_A_SECOND)


def in_users_frame(rows: PathRows, start: float, origin: Floats) -> PathRows:
    return rows._replace(
        time=np.round(rows.time + start, 3),
        position=rows.position + origin,
        rival=rows.rival + origin,
    )


def _belief(rows: PathRows, row: int) -> Belief:
    belief = Belief(STATUSES[rows.verdict[row]], rows.position[row], rows.covariance[row])
    if rows.heading is not None and not np.isnan(rows.heading[row, 0]):
        belief = replace(belief, heading=rows.heading[row, 0], heading_sigma=rows.heading[row, 1])
    if belief.status is not Status.AMBIGUOUS:
        return belief
    weights = np.array([1.0, rows.odds[row]]) / (1 + rows.odds[row])
    return replace(belief, modes=np.array([belief.position, rows.rival[row]]), mode_weights=weights)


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


def _score(fitted: Conclusion, truth: TruthInTime) -> TrackScore:
    """At the same moments as a tracker's."""
    score = TrackScore()
    for node, rows in fitted.paths.items() if truth else ():
        heard = fitted.heard[node]
        last = heard[(np.searchsorted(heard, rows.time + 1e-6) - 1).clip(min=0)]
        is_scored = (rows.time >= heard[0] + SETTLING_S) & (rows.time <= last + RANGED_S)
        for row in np.flatnonzero(is_scored & (rows.time % OUTPUT_S == 0)).tolist():
            if (place := truth.at(node, rows.time[row])) is not None:
                score.add(_belief(rows, row), place, WRONG_METRES)
    return score


def _no_traffic(network: Network) -> Ints:
    return np.zeros((len(network), len(BYTE_COUNTS)), np.int64)


def _moments(fitted: Conclusion, truth: TruthInTime) -> Iterator[Record]:
    """An even sample, for the report's replay."""
    paths, standing, traffic = fitted.paths, fitted.standing, _no_traffic(fitted.network)
    times = np.unique(np.concatenate([rows.time for rows in paths.values()]))
    count = min(MOST_MOMENTS, max(MOST_BELIEFS // len(standing), 20), len(times) // 5 + 2)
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
        yield Record(
            serial,
            int(time - times[0]),
            beliefs,
            traffic,
            sum(belief.status is Status.LOCATED for belief in beliefs.values()),
            float(np.sqrt(np.mean(squares))) if squares else None,
            time=time,
            links=fitted.links(time),
        )
