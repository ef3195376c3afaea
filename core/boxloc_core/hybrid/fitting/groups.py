"""Groups of nodes that might flip as a whole.

A *body* is grown from a few nodes by adding each node whose links to it allow one place only, so it
has one shape. Whatever can flip is therefore a body, or hangs on one.
"""

from collections.abc import Iterator

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.trilateration import APART_SIGMAS, mirror_planes, mirrored

GIVE = 3.0
"""A body bends, so a flip is judged as if sigma were this much larger."""
RULED_OUT = 8.0
"""A flip that costs this much even so has odds of 1 in 3,000."""
MOST_BODIES = 24
"""It bounds the work. Nodes in no body are still tried singly, and grown again."""


def find_bodies(solution: Solution) -> Work[list[Bools]]:
    """The anchors' body, and then the others that it takes to cover the well-linked nodes."""
    problem, trusted = solution.problem, solution.trusted
    _, links, used = problem.neighbours
    used = used & trusted[links]
    bodies = [(yield from _grown(solution, solution.model.held, used))]
    left = used.sum(axis=1) * ~bodies[0]
    for _ in range(MOST_BODIES):
        if left.max() <= problem.dim:
            break
        first = int(left.argmax())
        body = yield from _grown(solution, _seed(solution, first, used), used)
        left[first] = 0
        if body.sum() > problem.dim + 1:
            left[body] = 0
            bodies.append(body)
    return bodies


def anchored_nodes(solution: Solution, bodies: list[Bools]) -> Bools:
    """The anchors, and the bodies whose own anchors leave them one pose."""
    held, positions, sigma = solution.model.held, solution.positions, solution.model.noise.sigma
    anchored = held.copy()
    for body in bodies:
        anchors = positions[body & held]
        if len(anchors) > solution.problem.dim:
            images = mirrored(anchors, anchors, np.ones(len(anchors)))
            if np.square((images - anchors) / (GIVE * sigma)).sum() / 2 > RULED_OUT:
                anchored |= body
    return anchored


def flips(solution: Solution, bodies: list[Bools]) -> Iterator[tuple[Ints, Floats, float]]:
    """Each group, its mirror image, and roughly what the flip would cost."""
    problem, free = solution.problem, ~solution.model.held
    covered = np.sum(bodies, axis=0)
    masks = [*(~body for body in bodies), *bodies, covered == 0]
    masks += [body & (covered == 1) for body in bodies]
    groups = {one.tobytes(): one for mask in masks for one in problem.graph.components(mask & free)}
    loose = (covered == 0) & free
    pairs = np.column_stack([problem.a, problem.b])[loose[problem.a] & loose[problem.b]]
    for group in [*groups.values(), *pairs[: 4 * MOST_BODIES]]:
        if len(group) > 1:
            places, cost = _best_flip(solution, group)
            if np.isfinite(cost):
                yield group, places, cost


def _grown(solution: Solution, seed: Bools, used: Bools) -> Work[Bools]:
    problem, positions, body = solution.problem, solution.positions, seed.copy()
    others, links, _ = problem.neighbours
    tried = np.full(len(problem), problem.dim)
    while True:
        holding = used & body[others]
        count = holding.sum(axis=1)
        nodes = np.flatnonzero(~body & (count > tried))
        if not len(nodes):
            return body
        yield 200 + len(nodes) * others.shape[1] / 4
        tried[nodes] = count[nodes]
        ends, holding, own = positions[others[nodes]], holding[nodes], positions[nodes]
        gap = mirrored(own, ends, holding)[:, None] - ends
        length = np.sqrt(np.square(gap).sum(axis=2) + problem.rise[links[nodes]] ** 2) + 1e-12
        scale = holding / solution.model.roughness[links[nodes]]
        change = ((solution.length[links[nodes]] - length) * scale)[..., None]
        # The mirror image is free to shift, which takes up a part of the change.
        along = gap * (scale / length)[..., None]
        information = along.swapaxes(1, 2) @ along
        information += np.eye(problem.dim) * np.einsum("kii->k", information)[:, None, None] / 100
        change -= along @ np.linalg.solve(information, along.swapaxes(1, 2) @ change)
        cost = solution.model.noise.rough_cost(change[..., 0], GIVE).sum(axis=1)
        body[nodes[cost >= min(RULED_OUT, solution.model.noise.outlier_costs.min() + 2)]] = True


def _seed(solution: Solution, first: int, used: Bools) -> Bools:
    """A node and neighbours that all hear each other, each as far out of line as can be."""
    others, positions = solution.problem.neighbours[0], solution.positions
    seed, common = [first], others[first, used[first]]
    offsets = positions - positions[first]
    while len(common) and len(seed) <= solution.problem.dim:
        shared = (np.isin(others[common], common) & used[common]).sum(axis=1)
        node = common[(np.linalg.norm(offsets[common], axis=1) * (shared + 0.1)).argmax()]
        axis = offsets[node] / (np.linalg.norm(offsets[node]) + 1e-300)
        offsets = offsets - np.outer(offsets @ axis, axis)
        seed.append(node)
        common = np.intersect1d(common, others[node, used[node]])
    return np.isin(np.arange(len(positions)), seed)


def _best_flip(solution: Solution, group: Ints) -> tuple[Floats, float]:
    """A link keeps its length if either end lies in the mirror, so that is fitted to such ends."""
    problem, positions, noise = solution.problem, solution.positions, solution.model.noise
    inside = np.zeros(len(problem), dtype=bool)
    inside[group] = True
    cut = np.flatnonzero(inside[problem.a] != inside[problem.b])
    a, b = problem.a[cut], problem.b[cut]
    inner, outer = positions[np.where(inside[a], a, b)], positions[np.where(inside[a], b, a)]
    hinges = np.array([inner, outer, (inner + outer) / 2])
    planes = [mirror_planes(hinges, np.ones(hinges.shape[:2]))]
    for _ in range(3):
        centre, normal = (part[:, None] for part in planes[-1])
        near, far = (np.abs(((ends - centre) * normal).sum(axis=2)) for ends in (inner, outer))
        hinges = np.where((near < far)[..., None], inner, outer)
        planes.append(mirror_planes(hinges, (np.maximum(near, far) + noise.sigma) ** 2))
    centre, normal = (np.concatenate(part)[:, None] for part in zip(*planes, strict=True))
    images = inner - 2 * ((inner - centre) * normal).sum(axis=2, keepdims=True) * normal
    length = np.sqrt(np.square(images - outer).sum(axis=2) + problem.rise[cut] ** 2)
    errors = solution.errors[cut] + (solution.length[cut] - length) / solution.model.roughness[cut]
    cost = noise.rough_cost(errors, GIVE).sum(axis=1)
    heights = ((positions[group] - centre) * normal).sum(axis=2)
    # A mirror through the whole group, as any pair has, costs nothing and would hide a real flip.
    cost[2 * np.abs(heights).max(axis=1) <= APART_SIGMAS * noise.sigma] = np.inf
    best, before = cost.argmin(), noise.rough_cost(solution.errors[cut], GIVE).sum()
    return positions[group] - 2 * heights[best, :, None] * normal[best], float(cost[best] - before)
