"""What a fit says of the nodes that stand still, and of every node's radio."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from boxloc.smoothing.fit import PathFit
from boxloc.smoothing.frames import Placement, Side, place
from boxloc.smoothing.search import Twin
from boxloc.smoothing.uncertainty import Covariances, covariances_of
from boxloc.smoothing.verdicts import FITS
from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.fitting.verdicts import WIDEST, among_places
from boxloc_core.model.variables import Variables


def standing_beliefs(fit: PathFit, twins: Sequence[Twin]) -> list[Belief]:
    """By node, in the user's frame. A node that moves has only its radio's part right."""
    problem, network, identity = fit.problem, fit.problem.network, np.eye(fit.problem.dim)
    covariances, beliefs = covariances_of(fit), []
    states = np.array([fit.state, *(twin.state for twin in twins)])
    odds = np.array([1.0, *(twin.odds for twin in twins)])
    ends = problem.points.ends[problem.points.link].ravel()
    misfits = np.repeat(np.abs(fit.errors) > FITS * fit.whole_sigma, 2)
    misfit_share = np.bincount(ends, misfits, len(network)) / np.bincount(
        ends, None, len(network)
    ).clip(1)
    for node, entries in enumerate(problem.unknowns.points):
        if network.is_anchor[node]:
            spread = identity * network.anchor_sigma[node] ** 2
            belief = Belief(Status.ANCHOR, network.anchors[node], spread)
        elif problem.sought[node]:
            [own], position = covariances.of(Variables.at(entries[None])), fit.state[entries]
            belief = among_places(states[:, entries], odds, position, own, own)
            belief = replace(belief, position=position).shifted(problem.origin)
            doubt = Doubt.LOOSE if own.trace() > (WIDEST * problem.reach) ** 2 else None
            if doubt := Doubt.MISFIT if fit.is_senseless or misfit_share[node] > 0.5 else doubt:
                belief = Belief(Status.UNLOCATED, belief.position, belief.covariance, doubt=doubt)
        else:
            anywhere = identity * problem.reach**2
            belief = Belief(Status.UNLOCATED, problem.origin, anywhere, doubt=Doubt.NO_ANCHORS)
        beliefs.append(replace(belief, **_radio(fit, covariances, node)))
    return beliefs


def _radio(fit: PathFit, covariances: Covariances, node: int) -> dict[str, Any]:
    problem, unknowns = fit.problem, fit.problem.unknowns
    if not (problem.network.kind.is_sharp and problem.heard[node]):
        return {}
    is_fitted = bool(problem.uncalibrated[node])
    return {
        "sigma": fit.parameters.noise.sigma,
        "range_offset": float(fit.state[unknowns.offset]) * is_fitted,
        "range_scale": float(fit.state[unknowns.scale]),
        "delay": float(fit.state[unknowns.delays[node]]),
        "delay_sigma": covariances.sigma_of(unknowns.delays[node]) if is_fitted else None,
    }


def in_exact_frame(fit: PathFit, side: Side) -> tuple[PathFit, Side]:
    """A fit keeps only roughly to the convention that it began with."""
    if not side.convention:
        return fit, side
    problem, still = fit.problem, fit.problem.heard & ~fit.problem.moves
    points = np.where(still[:, None], fit.state[problem.unknowns.points], np.nan)
    is_sound = still & (fit.firmness >= np.median(fit.firmness[still]) / 100)
    exact, side = place(problem.network, points, problem.anchors, is_sound, fit.whole_sigma)
    return replace(fit, state=moved_state(fit, exact)), side


def moved_state(fit: PathFit, placement: Placement) -> Floats:
    """With all that is not taped moved rigidly."""
    unknowns, state = fit.problem.unknowns, fit.state.copy()
    for entries in (unknowns.knots[:, :, 0], unknowns.points[fit.problem.sought]):
        state[entries] = placement(state[entries])
    state[unknowns.knots[:, :, 1]] = state[unknowns.knots[:, :, 1]] @ placement.turn
    return state
