"""The central solver to beat: GTSAM, started from MDS-MAP (Shang et al. 2003)."""

import time
from importlib.util import find_spec

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import eigsh

from boxloc.network.model import Network
from boxloc.results.scoring import align
from boxloc_core.arrays import Floats

UNSTATED_SIGMA = 0.1
"""Metres; usual for ultra-wideband radios. It matters only to the Cauchy loss."""
CAUCHY_SIGMAS = 2.3849
"""The textbook constant: 95 % efficient under Gaussian noise."""


def peer_available() -> bool:
    """GTSAM comes with the extra `boxloc[bench]`."""
    return find_spec("gtsam") is not None


def solve_centrally(
    network: Network, *, robust: bool = False, sigma: float | None = None
) -> tuple[Floats, float]:
    """The positions and the CPU seconds they took.

    `robust` puts a Cauchy loss on the ranges. Its scale follows `sigma`, or else the network's.
    """
    import gtsam

    began = time.process_time()
    links, dim = network.links, network.dim
    distance = np.sqrt(np.maximum(links.distance**2 - network.rise**2, 1e-12))
    sigma = sigma or network.sigma or UNSTATED_SIGMA
    noise = gtsam.noiseModel.Isotropic.Sigma(1, sigma)
    if robust:
        cauchy = gtsam.noiseModel.mEstimator.Cauchy.Create(CAUCHY_SIGMAS)
        noise = gtsam.noiseModel.Robust.Create(cauchy, noise)
    range_factor, prior = (
        getattr(gtsam, f"RangeFactor{dim}"),
        getattr(gtsam, f"PriorFactorPoint{dim}"),
    )

    graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for a, b, measured in zip(links.a.tolist(), links.b.tolist(), distance.tolist(), strict=True):
        graph.add(range_factor(a, b, measured, noise))
    for number, start in enumerate(mds_map(network, distance)):
        values.insert(number, start)
        # A faint prior on the sensors keeps the system regular where a part can flex.
        firmness = max(network.anchor_sigma[number], sigma / 1e3)
        spread = firmness if network.is_anchor[number] else sigma * 1e4
        graph.add(prior(number, start, gtsam.noiseModel.Isotropic.Sigma(dim, spread)))
    solved = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    point_at = getattr(solved, f"atPoint{dim}")
    positions = np.array([point_at(number) for number in range(len(network))])
    return positions, time.process_time() - began


def mds_map(network: Network, distance: Floats) -> Floats:
    """Classical scaling of the largest part's shortest paths, moved onto its anchors."""
    links, count = network.links, len(network)
    graph = sparse.csr_array((distance, (links.a, links.b)), shape=(count, count))
    _, parts = connected_components(graph, directed=False)
    inside = parts == np.bincount(parts).argmax()
    gram = shortest_path(graph[inside][:, inside], directed=False)
    gram *= -gram / 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    rng = np.random.default_rng(0)
    scales, axes = eigsh(gram, k=network.dim, which="LA", v0=rng.random(len(gram)))
    positions = rng.normal(0, distance.mean(), (count, network.dim))
    positions[inside] = axes * np.sqrt(np.maximum(scales, 0.0))
    positions = align(positions, network.anchors, inside & network.is_anchor)
    return np.where(network.is_anchor[:, None], network.anchors, positions)
