"""The tracker to match: one robust constant-velocity Kalman filter over all nodes.

It starts at the truth, is told the noise, and the truth picks its best process noise.
"""

from collections.abc import Iterator

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Floats

AGILITIES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
GATE = 3.5
SETTLING_S = 10.0


def best_central_rmse(network: Network, sigma: float) -> float:
    """For a simulated log in 2D, whose readings come in batches at the truth's own times."""
    return min(
        float(np.sqrt(np.concatenate([*_errors(network, sigma, q)]).mean())) for q in AGILITIES
    )


def _errors(network: Network, sigma: float, agility: float) -> Iterator[Floats]:
    paths, readings = network.true_paths, network.readings
    assert paths is not None and readings.time is not None
    movers = np.unique(paths.node)
    truth = paths.position.reshape(len(movers), -1, 2)
    times, size = paths.time[: truth.shape[1]], 2 * len(movers)
    state = np.append(truth[:, 0], (truth[:, 1] - truth[:, 0]) / (times[1] - times[0]))
    covariance, places, last = 0.01 * np.eye(2 * size), network.anchors.copy(), times[0]
    for time in np.unique(readings.time):
        gap, last, now = time - last, time, readings.time == time
        step = np.kron([[1, gap], [0, 1]], np.eye(size))
        noise = agility * np.kron([[gap**3 / 3, gap**2 / 2], [gap**2 / 2, gap]], np.eye(size))
        state, covariance = step @ state, step @ covariance @ step.T + noise
        places[movers] = state[:size].reshape(-1, 2)
        a, b, rows = readings.a[now], readings.b[now], np.arange(now.sum())
        length = np.linalg.norm(places[a] - places[b], axis=1)
        slopes: Floats = np.zeros((len(a), len(network), 2))
        slopes[rows, a] = (places[a] - places[b]) / length[:, None]
        slopes[rows, b] = -slopes[rows, a]
        slopes, surprise = slopes[:, movers].reshape(len(a), size), readings.value[now] - length
        spread = ((slopes @ covariance[:size, :size]) * slopes).sum(axis=1) + sigma**2
        used = surprise**2 < GATE**2 * spread
        prior = np.linalg.inv(covariance)
        for _ in range(3):  # Each time without the readings that the last fit does not explain.
            precision = prior.copy()
            precision[:size, :size] += slopes[used].T @ slopes[used] / sigma**2
            covariance = np.linalg.inv(precision)
            shift = covariance[:, :size] @ (slopes[used].T @ surprise[used]) / sigma**2
            used, before = np.abs(surprise - slopes @ shift[:size]) < GATE * sigma, used
            if (used == before).all():
                break
        state = state + shift
        if time >= times[0] + SETTLING_S:
            errors = state[:size].reshape(-1, 2) - truth[:, np.searchsorted(times, time - 1e-6)]
            yield (errors**2).sum(axis=1)[np.isin(movers, np.append(a, b))]
