"""Evidence from missing links: nodes that do not hear each other are seldom close together."""

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.model import Solution

HINT = 2.5
"""Without a stated radio range a wall may explain any silence. It then counts at most this much,
which ranks two places but rules out neither."""
DEAF_SHARE = 0.007
"""Of the pairs within a stated radio range, this many are taken to have no link all the same."""
MOST_PAIRS = 200_000
"""At a time, which bounds the memory."""


def crowding(solution: Solution, nodes: Ints, places: Floats, among: Bools) -> Floats:
    """The cost of each node's silences, at each of its places of shape (nodes, k, dim)."""
    problem, site = solution.problem, solution.problem.site
    cost = np.zeros(places.shape[:2])
    for rows in np.array_split(np.arange(len(nodes)), cost.size * len(problem) // MOST_PAIRS + 1):
        silent = _silent(solution, nodes[rows]) & among
        squared = np.zeros(())
        for axis in range(problem.dim):
            squared = squared + (places[rows, :, axis, None] - solution.positions[:, axis]) ** 2
        cost[rows] = (_cost(solution, np.sqrt(squared)) * silent[:, None]).sum(axis=2)
    return cost if site.radio_range else np.minimum(cost - cost.min(axis=1, keepdims=True), HINT)


def silence_gain(before: Solution, after: Solution, moved: Ints) -> float:
    """How much better the silences of the nodes that moved fit afterwards."""
    problem, total = before.problem, 0.0
    share = np.ones(len(problem))
    share[moved] = 0.5  # Such a pair is counted from both of its ends.
    for nodes in np.array_split(moved, len(moved) * len(problem) // MOST_PAIRS + 1):
        silent = _silent(before, nodes) * share
        for sign, positions in ((1, before.positions), (-1, after.positions)):
            apart = np.linalg.norm(positions[nodes, None] - positions, axis=2)
            total += sign * float((_cost(before, apart) * silent).sum())
    return total if problem.site.radio_range else float(np.clip(total, -HINT, HINT))


def _silent(solution: Solution, nodes: Ints) -> Bools:
    """A row for each node: with which others it is known to have no link."""
    problem = solution.problem
    row = np.full(len(problem), len(nodes))
    row[nodes] = np.arange(len(nodes))
    silent = np.ones((len(nodes) + 1, len(problem)), dtype=bool)
    silent[row[problem.a], problem.b] = silent[row[problem.b], problem.a] = False
    silent[row[nodes], nodes] = False
    known = problem.all_links_known
    # Tags that range to anchors alone do not hear each other, however near they are.
    kind, spoken = problem.is_anchor.astype(np.int64), np.zeros((2, 2), dtype=bool)
    spoken[kind[problem.a], kind[problem.b]] = spoken[kind[problem.b], kind[problem.a]] = True
    return np.asarray(silent[:-1] & known[nodes, None] & known & spoken[kind[nodes, None], kind])


def _cost(solution: Solution, apart: Floats) -> Floats:
    problem, site = solution.problem, solution.problem.site
    if not site.radio_range:  # Likely to be heard within a typical link, and ever less beyond.
        return np.log1p((problem.reach / (apart + problem.reach / 2)) ** 2)
    if site.detection == "gaussian":
        heard = np.exp(-np.minimum((apart / site.radio_range) ** 2 / 2, 50.0))
        return -np.log1p(-heard * (1 - DEAF_SHARE))
    # Positions are uncertain by a few sigmas, so the edge of the disc is too.
    inside = np.maximum(site.radio_range - apart, 0.0) / (2 * solution.model.noise.sigma)
    return np.asarray(np.minimum(inside**2 / 2, -np.log(DEAF_SHARE)))
