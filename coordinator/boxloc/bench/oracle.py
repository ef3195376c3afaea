"""The yardstick: least squares that starts at the truth and is told which links are obstructed."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from boxloc.network.model import Network
from boxloc.network.sites import Simulation
from boxloc_core.arrays import Bools, Floats

MOST_STEPS = 100
CONVERGED = 1e-7
"""The share by which a step must lower the cost for another to follow."""
FIRST_DAMPING, LEAST_DAMPING = 1e-3, 1e-10
"""Shares of the normal matrix's largest entry. The least keeps it regular where a part can flex."""


def oracle_positions(network: Network, obstructed: Bools | None = None) -> Floats:
    """The best fit near the truth. Signal strength is fitted in decibels."""
    used = None if obstructed is None else (~obstructed).astype(np.float64)
    return fit_from(network, _truth(network), used)


def site_oracle(simulation: Simulation) -> Floats:
    """The best fit near the truth, knowing each link's bias and noise, and the true anchors."""
    network = simulation.network
    readings = network.readings  # One a link, in the links' order.
    # Taking the bias off must not take a link away, as a reading of zero or less would.
    unbiased = np.maximum(readings.value - simulation.bias, np.finfo(np.float64).tiny)
    corrected = replace(
        network,
        readings=replace(readings, value=unbiased),
        anchors=np.where(network.is_anchor[:, None], np.asarray(network.truth), np.nan),
    )
    weight = ~simulation.outliers * simulation.sigma / simulation.link_sigma
    return fit_from(corrected, _truth(network), weight)


def fit_from(network: Network, start: Floats, weight: Floats | None = None) -> Floats:
    """Levenberg-Marquardt on sparse matrices. `weight` multiplies each link's residual."""
    weight = np.ones(len(network.links)) if weight is None else weight
    positions = np.where(network.is_anchor[:, None], network.anchors, start)
    free = np.flatnonzero(np.repeat(~network.is_anchor, network.dim))
    residual, jacobian = _linearise(network, positions, weight)
    damping = FIRST_DAMPING
    for _ in range(MOST_STEPS):
        trial = positions.copy()
        trial.flat[free] += _step(jacobian[:, free], residual, damping)
        new_residual, new_jacobian = _linearise(network, trial, weight)
        gain = residual @ residual - new_residual @ new_residual
        if gain < 0:
            damping *= 8
            continue
        positions, residual, jacobian = trial, new_residual, new_jacobian
        damping = max(damping / 4, LEAST_DAMPING)
        if gain <= CONVERGED * (residual @ residual):
            break
    return positions


def _truth(network: Network) -> Floats:
    if network.truth is None:
        raise ValueError("the oracle needs the truth")
    return network.truth


def _linearise(
    network: Network, positions: Floats, weight: Floats
) -> tuple[Floats, sparse.csc_array]:
    links, dim = network.links, network.dim
    length = np.maximum(network.link_lengths(positions), 1e-9)
    slope = (positions[links.a] - positions[links.b]) * (weight / length)[:, None]
    residual = links.distance - length
    if network.kind.log_sigma:
        residual, slope = np.log(links.distance / length), slope / length[:, None]
    rows = np.tile(np.repeat(np.arange(len(links)), dim), 2)
    columns = (np.concatenate([links.a, links.b])[:, None] * dim + np.arange(dim)).ravel()
    entries = np.concatenate([slope, -slope]).ravel()
    shape = len(links), positions.size
    return residual * weight, sparse.csc_array((entries, (rows, columns)), shape=shape)


def _step(jacobian: sparse.csc_array, residual: Floats, damping: float) -> Floats:
    normal = jacobian.T @ jacobian
    largest = normal.diagonal().max(initial=0.0) or 1.0
    normal = (normal + damping * largest * sparse.identity(jacobian.shape[1])).tocsc()
    factors = splu(
        normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return np.asarray(factors.solve(jacobian.T @ residual))
