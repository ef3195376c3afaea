"""A start from the shortest paths between nodes (MDS-MAP, Shang et al. 2003), in its pivot form."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting.least_squares import descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Problem, Work
from boxloc_core.hybrid.fitting.survey import lay

PIVOTS = 16
"""Paths are measured from this many nodes, each far from the others (Brandes and Pich 2007)."""


def scaled_shape(problem: Problem, rng: np.random.Generator) -> Work[Floats]:
    """Positions that are roughly right, but for a turn, a shift and perhaps a mirror."""
    level = problem.level_distance
    a, b = np.concatenate([problem.a, problem.b]), np.concatenate([problem.b, problem.a])
    lengths, pivot = np.tile(level, 2), int(rng.integers(len(problem)))
    paths = np.full((min(PIVOTS, len(problem)), len(problem)), np.inf)
    for row in paths:
        row[pivot] = 0.0
        while ((through := row[b] + lengths) < row[a]).any():
            np.minimum.at(row, a, through)
            yield 10 + len(a) / 100
        pivot = int(paths.min(axis=0).argmax())
    gram = paths.T**2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    axes, sizes, _ = np.linalg.svd(gram, full_matrices=False)
    shape = np.zeros((len(problem), problem.dim))
    shape[:, : len(sizes)] = (axes * np.sqrt(sizes))[:, : problem.dim]
    length = np.linalg.norm(shape[problem.a] - shape[problem.b], axis=1)
    return np.asarray(shape * level.sum() / (length.sum() or 1.0))


def spread_out(solution: Solution, loose: Bools, rng: np.random.Generator) -> Work[Floats]:
    """Swing the loose nodes towards that shape: away from the others, which they do not hear."""
    problem, positions = solution.problem, solution.positions
    shape = yield from scaled_shape(problem, rng)
    firm = np.flatnonzero(~loose | loose.all())  # Roughly surveyed anchors can be loose too.
    poses = (lay(shape, positions, firm, side) for side in (1, -1))
    target = min(poses, key=lambda pose: pose[0])[1]
    # So weakly, all of them together, that only what the links leave free will follow.
    model = replace(
        solution.model, drawn_to=(target, loose[:, None] / loose.sum() / problem.reach**2)
    )
    return (yield from descend(solution.moved_to(positions, model))).positions
