"""How far estimates lie from the truth, and how near the measurements allow them to be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.belief import Belief, Status

BOUND_SAMPLE = 400
"""The bound averages over at most this many sensors, so that its cost stays near linear."""


@dataclass(frozen=True)
class Score:
    """Errors over the living sensors that have a truth; None where there is none."""

    rmse: float | None = None
    mean_error: float | None = None
    rmse_located: float | None = None
    """The same as `rmse`, over those that call themselves located."""


def score(network: Network, beliefs: Sequence[Belief], relative: bool = False) -> Score:
    """A `relative` map is first turned, shifted and mirrored onto the truth."""
    if network.truth is None:
        return Score()
    positions = np.array([belief.position for belief in beliefs])
    alive = np.array([belief.status is not Status.DEAD for belief in beliefs])
    known = alive & ~np.isnan(network.truth).any(axis=1)
    located = known & [belief.status is Status.LOCATED for belief in beliefs]
    scored = known & ~network.is_anchor
    if not scored.any():
        return Score()
    if relative:
        positions = align(positions, network.truth, located if located.any() else known)
    error = np.linalg.norm(positions - network.truth, axis=1)
    return Score(
        rmse=_root_mean_square(error[scored]),
        mean_error=float(error[scored].mean()),
        rmse_located=_root_mean_square(error[located]) if located.any() else None,
    )


def align(positions: Floats, target: Floats, using: Bools | Floats) -> Floats:
    """Move `positions` rigidly, so that those in `using`, or weighed by it, best fit `target`."""
    turn, shift = rigid_fit(positions[using > 0], target[using > 0], using[using > 0].astype(float))
    return np.asarray(positions @ turn + shift)


def rigid_fit(points: Floats, target: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The turn, mirroring allowed, and the shift that bring `points` nearest to `target`."""
    centre, target_centre = (np.average(one, axis=0, weights=weights) for one in (points, target))
    left, _, right = np.linalg.svd(((points - centre).T * weights) @ (target - target_centre))
    return left @ right, target_centre - centre @ left @ right


def cramer_rao_bound(network: Network, sigma: float | None = None) -> float | None:
    """The least RMSE of an unbiased estimator, for independent Gaussian errors on every link.

    `sigma` stands in where the network gives none. Anchors count as exact. Sensors with too few
    links to be fixed are left out. None without a full truth, a noise level or enough anchors.
    """
    if network.truth is None or np.isnan(network.truth).any():
        return None
    noise = _link_sigmas(network, network.truth, sigma)
    fixed = _can_be_fixed(network)
    if np.isnan(noise).any() or not fixed.any():
        return None
    dim, sensors = network.dim, np.flatnonzero(~network.is_anchor)
    jacobian = _range_jacobian(network, network.truth, noise)[:, _columns(sensors, dim)]
    # The field's size, as a weak prior, keeps the matrix regular where a part can flex.
    prior = 1 / np.ptp(network.truth, axis=0).max() ** 2
    information = jacobian.T @ jacobian + prior * sparse.identity(jacobian.shape[1])
    factors = splu(
        information.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    sample = np.random.default_rng(0).permutation(np.flatnonzero(fixed[sensors]))[:BOUND_SAMPLE]
    variance = 0.0
    for columns in np.array_split(_columns(sample, dim), len(sample) // 20 + 1):
        units = np.zeros((jacobian.shape[1], len(columns)))
        units[columns, np.arange(len(columns))] = 1
        variance += np.trace(factors.solve(units)[columns])
    return float(np.sqrt(variance / len(sample)))


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _columns(numbers: Ints, dim: int) -> Ints:
    return (numbers[:, None] * dim + np.arange(dim)).ravel()


def _link_sigmas(network: Network, truth: Floats, sigma: float | None) -> Floats:
    length = np.maximum(network.link_lengths(truth), 1e-3)
    given = network.kind.distance_sigma(length, network.links.sigma)
    return np.where(np.isnan(given), network.sigma or sigma or np.nan, given)


def _can_be_fixed(network: Network) -> Bools:
    """The sensors with more links than coordinates, in a part with as many anchors."""
    links, count = network.links, len(network)
    graph = sparse.coo_array((np.ones(len(links)), (links.a, links.b)), shape=(count, count))
    _, part = connected_components(graph, directed=False)
    anchors_in_part = np.bincount(part, weights=network.is_anchor)[part]
    degree = np.bincount(np.concatenate([links.a, links.b]), minlength=count)
    return np.asarray(~network.is_anchor & (degree > network.dim) & (anchors_in_part > network.dim))


def _range_jacobian(network: Network, positions: Floats, noise: Floats) -> sparse.csc_array:
    """The derivative of each range, in sigmas, by each coordinate of each node."""
    links, dim = network.links, network.dim
    length = np.maximum(network.link_lengths(positions), 1e-9)
    slope = ((positions[links.a] - positions[links.b]) / (length * noise)[:, None]).ravel()
    rows = np.tile(np.repeat(np.arange(len(links)), dim), 2)
    columns = np.concatenate([_columns(links.a, dim), _columns(links.b, dim)])
    shape = (len(links), len(network) * dim)
    return sparse.csc_array((np.concatenate([slope, -slope]), (rows, columns)), shape=shape)


def status_counts(beliefs: Sequence[Belief]) -> dict[str, int]:
    counts = Counter(belief.status for belief in beliefs)
    return {status.value: counts[status] for status in Status if counts[status]}
