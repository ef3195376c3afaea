"""The yardstick: least squares that starts at the truth and is told which links are obstructed."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats

MOST_STEPS = 100
CONVERGED = 1e-7
"""The share by which a step must lower the cost for another to follow."""


def oracle_positions(network: Network, obstructed: Bools | None = None) -> Floats:
    """Levenberg-Marquardt on sparse matrices. Signal strength is fitted in decibels."""
    if network.truth is None:
        raise ValueError("the oracle needs the truth")
    positions = np.where(network.is_anchor[:, None], network.anchors, network.truth)
    used = np.ones(len(network.links)) if obstructed is None else (~obstructed).astype(np.float64)
    free = np.flatnonzero(np.repeat(~network.is_anchor, network.dim))
    residual, jacobian = _linearise(network, positions, used)
    damping = 1e-2
    for _ in range(MOST_STEPS):
        trial = positions.copy()
        trial.flat[free] += _step(jacobian[:, free], residual, damping)
        new_residual, new_jacobian = _linearise(network, trial, used)
        gain = residual @ residual - new_residual @ new_residual
        if gain < 0:
            damping *= 8
            continue
        positions, residual, jacobian, damping = trial, new_residual, new_jacobian, damping / 4
        if gain <= CONVERGED * (residual @ residual):
            break
    return positions


def _linearise(
    network: Network, positions: Floats, used: Floats
) -> tuple[Floats, sparse.csc_array]:
    links, dim = network.links, network.dim
    length = np.maximum(network.link_lengths(positions), 1e-9)
    slope = (positions[links.a] - positions[links.b]) * (used / length)[:, None]
    residual = links.distance - length
    if network.path_loss:
        residual, slope = np.log(links.distance / length), slope / length[:, None]
    rows = np.tile(np.repeat(np.arange(len(links)), dim), 2)
    columns = (np.concatenate([links.a, links.b])[:, None] * dim + np.arange(dim)).ravel()
    entries = np.concatenate([slope, -slope]).ravel()
    shape = len(links), positions.size
    return residual * used, sparse.csc_array((entries, (rows, columns)), shape=shape)


def _step(jacobian: sparse.csc_array, residual: Floats, damping: float) -> Floats:
    normal = (jacobian.T @ jacobian + damping * sparse.identity(jacobian.shape[1])).tocsc()
    factors = splu(
        normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return np.asarray(factors.solve(jacobian.T @ residual))
