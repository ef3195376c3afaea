"""First places for the moving nodes in each snapshot, from the ranges alone."""

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from boxloc.results.scoring import align
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.snapshots import Snapshots
from boxloc_core.arrays import Floats


def first_places(problem: LogProblem, snapshots: Snapshots, still: Floats) -> Floats:
    """Shape (snapshots, nodes, dim). `still` has the places of the nodes that do not move.

    A node that ranges only to those is put near them, for the search to place. Nodes that range to
    each other may hear few of them, and are laid out together.
    """
    moves = problem.moves
    is_still = problem.heard & ~moves
    centre = still[is_still].mean(axis=0) if is_still.any() else np.zeros(problem.dim)
    scatter = np.random.default_rng(0).normal(0, problem.reach / 4, still.shape)
    places = np.tile(
        np.where(is_still[:, None], still, centre + scatter), (len(snapshots.time), 1, 1)
    )
    if not problem.has_groups:
        return places
    level = np.sqrt(np.maximum(snapshots.distance**2 - snapshots.rise**2, 1e-6))
    ends = np.searchsorted(snapshots.moment, np.arange(len(places) + 1))
    for moment, own in enumerate(places):
        own[:] = places[max(moment - 1, 0)]
        rows = slice(ends[moment], ends[moment + 1])
        nodes, pairs = np.unique([snapshots.a[rows], snapshots.b[rows]], return_inverse=True)
        lengths, fixed = np.zeros((len(nodes),) * 2), ~moves[nodes]
        lengths[tuple(pairs.reshape(2, -1))] = level[rows]
        lengths[np.ix_(fixed, fixed)] = np.linalg.norm(
            own[nodes[fixed], None] - own[nodes[fixed]], axis=2
        )
        paths = floyd_warshall(lengths, directed=False)
        for part in np.unique(np.isfinite(paths), axis=0):
            shape = classical_scaling(paths[np.ix_(part, part)], problem.dim)
            # Where the still nodes leave the frame open, the last snapshot settles it.
            laid = align(shape, own[nodes[part]], np.where(fixed[part], 1.0, 1e-4))
            own[nodes[part & ~fixed]] = laid[~fixed[part]]
    return places


def classical_scaling(lengths: Floats, dim: int) -> Floats:
    """The points whose distances best match these (Torgerson 1952)."""
    gram = -(lengths**2) / 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    scales, axes = np.linalg.eigh(gram)
    points = (axes * np.sqrt(np.maximum(scales, 0.0)))[:, ::-1][:, :dim]
    return np.pad(points, ((0, 0), (0, dim - points.shape[1])))


def in_moving_frame(places: Floats, frame: tuple[int, ...]) -> Floats:
    """Turned so that the first of `frame` is the origin, and number k lies off it only in its first
    k coordinates. The last one is on the positive side for most of the time."""
    dim = places.shape[2]
    places = places - places[:, frame[:1]]
    axes, corners = np.linalg.qr(places[:, frame[1:]].swapaxes(1, 2))
    axes *= np.where(np.einsum("kii->ki", corners) < 0, -1.0, 1.0)[:, None]
    axes[:, :, -1] *= np.linalg.det(axes)[:, None]
    places = places @ axes
    places[:, :, -1] *= -1 if np.median(places[:, frame[dim], -1]) < 0 else 1
    return np.asarray(places)
