"""The tracker to match: one robust constant-velocity Kalman filter over all nodes.

It starts at the truth, and the truth picks the best of its settings. It is scored as a track is.
"""

from itertools import product

import numpy as np

from boxloc.network.model import Network
from boxloc.results.tracks import RANGED_S, SETTLING_S
from boxloc_core.arrays import Floats

AGILITIES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
SLACKS = (1.0, 3.0)
"""Factors on the readings' true scatter. The larger allows for errors that last."""
GATE, CAUCHY_WIDTH = 3.5, 2.5
"""In sigmas. It either leaves out what lies beyond the first, or has a Cauchy loss."""
STEP_S, SCORED_STEPS = 0.1, 5


def best_central_rmse(network: Network) -> float:
    """For a simulated log, whose nodes' true paths share their times. All settings run at once."""
    paths, readings, dim = network.true_paths, network.readings, network.dim
    assert paths is not None and readings.time is not None
    movers = np.unique(paths.node)
    times, size = paths.time[: len(paths.time) // len(movers)], dim * len(movers)
    truth = paths.position[:, :dim].reshape(len(movers), -1, dim).swapaxes(0, 1).reshape(-1, size)
    anchors, is_log = np.nan_to_num(network.anchors), not readings.kind.is_sharp
    signs = (readings.a[:, None] == movers) * 1.0 - (readings.b[:, None] == movers)
    metres, fixed = (
        readings.kind.distance(readings.value),
        anchors[readings.a] - anchors[readings.b],
    )

    def true_at(time: Floats | float) -> Floats:
        return np.stack([np.interp(time, times, column) for column in truth.T], axis=-1)

    def misses(gaps: Floats, rows: slice | np.ndarray) -> tuple[Floats, Floats]:
        """Of each reading, and how its prediction follows the gap."""
        length = np.linalg.norm(gaps, axis=-1) + 1e-9
        if is_log:
            return np.log(metres[rows] / length), gaps / length[..., None] ** 2
        return metres[rows] - length, gaps / length[..., None]

    places = true_at(readings.time).reshape(len(metres), -1, dim)
    errors = misses(fixed + np.einsum("rn,rnd->rd", signs, places), slice(None))[0]
    settings = np.array([*product(AGILITIES, SLACKS, (0, 1))])
    agility, is_gated = settings[:, 0, None, None], settings[:, 2:] > 0
    variance = (settings[:, 1:2] * max(1.48 * np.median(np.abs(errors)), 0.01)) ** 2

    steps = np.ceil(np.round(readings.time / STEP_S, 4)).astype(int)
    last = steps.min() * STEP_S
    start = np.append(true_at(last), (true_at(last + STEP_S) - true_at(last)) / STEP_S)
    state = np.tile(start, (len(settings), 1))
    covariance = np.tile(0.01 * np.eye(2 * size), (len(settings), 1, 1))
    first_read, last_read = np.full((2, len(movers)), [[np.inf], [-np.inf]])
    squares, scored = [], range(0, steps.max() + 1, SCORED_STEPS)
    for step in sorted({*steps.tolist(), *(one for one in scored if one > steps.min())}):
        gap, last = step * STEP_S - last, step * STEP_S
        carry = np.kron([[1, gap], [0, 1]], np.eye(size))
        noise = agility * np.kron([[gap**3 / 3, gap**2 / 2], [gap**2 / 2, gap]], np.eye(size))
        state, covariance = state @ carry.T, carry @ covariance @ carry.T + noise
        if len(rows := np.flatnonzero(steps == step)):
            is_read = signs[rows].any(axis=0)
            first_read[is_read], last_read[is_read] = np.minimum(first_read, last)[is_read], last
            blend = np.hstack([signs[rows], signs[rows] * (readings.time[rows, None] - last)])
            miss, along = misses(fixed[rows] + blend @ state.reshape(len(state), -1, dim), rows)
            slopes = (blend[:, :, None] * along[:, :, None]).reshape(len(state), len(rows), -1)
            squared = miss**2 / (((slopes @ covariance) * slopes).sum(axis=2) + variance)
            prior = np.linalg.inv(covariance)
            for _ in range(3):
                weight = np.where(is_gated, squared < GATE**2, 1 / (1 + squared / CAUCHY_WIDTH**2))
                weighed = slopes.swapaxes(1, 2) * (weight / variance)[:, None]
                covariance = np.linalg.inv(prior + weighed @ slopes)
                shift = covariance @ (weighed @ miss[..., None])
                squared = (miss - (slopes @ shift)[..., 0]) ** 2 / variance
            state = state + shift[..., 0]
        if step in scored:
            is_scored = (last >= first_read + SETTLING_S) & (last <= last_read + RANGED_S + 1e-6)
            off = (state[:, :size] - true_at(last)).reshape(len(state), -1, dim)
            squares.append((off[:, is_scored, :2] ** 2).sum(axis=2))
    return float(np.sqrt(np.hstack(squares).mean(axis=1).min()))
