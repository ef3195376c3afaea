"""A survey in which nothing moves is a still network, which `hybrid` solves."""

from dataclasses import replace

import numpy as np

from boxloc.diagnosis import input_troubles
from boxloc.network.model import Network
from boxloc.results.range_fit import fit_figures
from boxloc.session import open_session
from boxloc.session.findings import findings
from boxloc.session.summary import median_of, traffic_figures
from boxloc.session.totals import CounterTotals
from boxloc.session.verdict import held_to_ranges
from boxloc.settings import Settings
from boxloc.smoothing import learning
from boxloc.smoothing.fit import PathFit, Progress
from boxloc.smoothing.frames import Placement, Side, place
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.search import polished
from boxloc.smoothing.standing import in_exact_frame, standing_beliefs
from boxloc.storage import Result
from boxloc_core.belief import Belief, Status


def survey_still(network: Network, progress: Progress) -> tuple[Result, Side]:
    """With too few taped anchors, the shape is found without them and then brought onto them."""
    progress("searching", 0.0)
    bare = network
    if network.is_anchor.sum() <= network.dim:
        nowhere = network.anchors * np.nan
        bare = replace(network, anchors=nowhere, anchor_sigma=np.zeros(len(network)), area=None)
    with open_session(bare, Settings(backend="inproc")) as session:
        found = session.finish()
    beliefs, side, summary = list(found.beliefs), Side(), dict(found.summary)
    if bare is not network:
        beliefs, side = _in_users_frame(network, found, progress)
        beliefs = held_to_ranges(network, beliefs)
        corners = np.array([belief.position for belief in beliefs])
        summary |= {
            "area": [corners.min(axis=0).tolist(), corners.max(axis=0).tolist()],
            "sigma": median_of([one.sigma for one in beliefs]) or summary["sigma"],
            "range_offset": median_of([one.range_offset for one in beliefs]),
            "range_scale": median_of([one.range_scale for one in beliefs]),
            "fit": fit_figures(network, beliefs),
            "warnings": [*input_troubles(network), *findings(network, beliefs)],
        }
    summary |= traffic_figures(CounterTotals(len(network)))
    summary |= {"method": "survey", "relative_frame": side.convention}
    return Result(network, Settings("survey", "inproc"), beliefs, summary), side


def _in_users_frame(
    network: Network, found: Result, progress: Progress
) -> tuple[list[Belief], Side]:
    """The located nodes are fitted again, since `hybrid`'s ellipses hold its own frame's doubt."""
    is_sound = np.array([belief.status is Status.LOCATED for belief in found.beliefs])
    readings, sigma = network.readings, found.summary["sigma"]
    is_used = (
        is_sound[readings.a] & is_sound[readings.b] & readings.kind.is_possible(readings.value)
    )
    untimed = replace(network, readings=replace(readings, time=np.zeros(len(is_used))))
    problem = LogProblem(untimed, np.flatnonzero(is_used), np.zeros(len(network), bool), None)
    taped, area = np.where(is_sound[:, None], problem.anchors, np.nan), network.area
    bounds = None if area is None else area - problem.origin
    placement, side = place(network, found.estimates, taped, is_sound, sigma, bounds)
    beliefs = [_placed(one, placement).shifted(problem.origin) for one in found.beliefs]
    if is_used.any():
        unknowns, state = problem.unknowns, np.zeros(problem.unknowns.size)
        state[unknowns.points] = np.where(np.isnan(taped), placement(found.estimates), taped)
        state[unknowns.delays] = [one.delay or 0.0 for one in found.beliefs] * problem.uncalibrated
        state[unknowns.offset] = found.summary["range_offset"] or 0.0
        start = PathFit(
            problem, problem.points.medians, learning.first_parameters(problem, sigma), state
        )
        fit, side = in_exact_frame(polished(start.descended(5), progress), side)
        for node, belief in enumerate(standing_beliefs(fit, ())):
            if is_sound[node] or network.is_anchor[node]:
                beliefs[node] = replace(belief, suspects=beliefs[node].suspects)
    for node in np.flatnonzero(network.is_anchor & ~is_sound).tolist():
        beliefs[node] = Belief(Status.ANCHOR, network.anchors[node], 0 * beliefs[node].covariance)
    return beliefs, side.shifted(problem.origin)


def _placed(belief: Belief, placement: Placement) -> Belief:
    return replace(
        belief,
        position=placement(belief.position),
        covariance=placement.turn.T @ belief.covariance @ placement.turn,
        modes=None if belief.modes is None else placement(belief.modes),
        boxes=None,
    )
