"""A surveyed map's frame of reference: the user's, as far as the taped anchors fix one."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, orth

from boxloc.network.model import Network
from boxloc.results.scoring import rigid_fit
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.hybrid.fitting.trilateration import mirror_planes


class Placement(NamedTuple):
    """A rigid motion, mirroring allowed."""

    turn: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(points @ self.turn + self.shift)


class Side(NamedTuple):
    """What the taped anchors leave open."""

    convention: str | None = None
    """How the map was turned, if it could be any way."""
    mirror: Placement | None = None
    """To its mirror image, if that fits too."""
    odds: float = 0.0

    def shifted(self, by: Floats) -> "Side":
        """In a frame whose coordinates are larger by `by`."""
        if self.mirror is None:
            return self
        turn, shift = self.mirror
        return self._replace(mirror=Placement(turn, shift + by - by @ turn))


def place(
    network: Network,
    points: Floats,
    taped: Floats,
    is_sound: Bools,
    sigma: float,
    area: Floats | None = None,
    visited: Floats | None = None,
    *,
    may_mirror: bool = True,
) -> tuple[Placement, Side]:
    """Bring `points` onto `taped`, which is NaN for other nodes, and `visited` into the `area`."""
    known, dim = np.flatnonzero(~np.isnan(taped[:, 0] + points[:, 0])), points.shape[1]
    if len(known) > dim:
        placement = Placement(*rigid_fit(points[known], taped[known], np.ones(len(known))))
    else:
        placement, corners = _by_convention(points, taped, known, is_sound)
    is_open = len(known) < dim
    mirror = mirror_through(placement(points[corners[:dim]]) if is_open else taped[known])
    mirrored = Placement(placement.turn @ mirror.turn, mirror(placement.shift))
    if not may_mirror and np.linalg.det(placement.turn) < 0:
        placement = mirrored
    if is_open:
        named = corners if may_mirror else [*corners[:2], corners[1]]
        return placement, Side(_convention(network, named, len(known)))
    if not may_mirror:
        return placement, Side()
    inside = points[is_sound] if visited is None else visited

    def cost(one: Placement) -> float:
        outside = 0 * inside if area is None else one(inside) - one(inside).clip(*area)
        misfit = np.square(one(points[known]) - taped[known]).sum()
        # A shape is a few times less exact than its ranges, and its points' errors are alike.
        return (
            float(misfit + np.square(outside).sum(axis=1).max(initial=0.0)) / (3 * sigma) ** 2 / 2
        )

    excess = round(cost(mirrored) - cost(placement), 6)
    odds = math.exp(-abs(excess))
    return mirrored if excess < 0 else placement, Side(
        None, mirror, odds
    ) if odds > LEAST_ODDS else Side()


def _by_convention(
    points: Floats, taped: Floats, known: Ints, is_sound: Bools
) -> tuple[Placement, list[int]]:
    """After the taped, the first sound nodes that stand well apart set the origin and the axes."""
    dim = points.shape[1]
    free = np.flatnonzero(is_sound if is_sound.any() else ~np.isnan(points[:, 0]))
    corners = known.tolist() or [int(free[0])]
    while len(corners) <= dim:
        spokes = points - points[corners[0]]
        basis = _basis(spokes[corners[1:]], dim)[len(corners) - 1 :]
        off = np.linalg.norm(spokes[free] @ basis.T, axis=1)
        corners.append(int(free[np.argmax(off >= off.max() / 2)]))
    axes = _basis(taped[known[1:]] - taped[known[:1]], dim)
    turn = _basis(points[corners[1:]] - points[corners[0]], dim).T @ axes
    target = taped[known].mean(axis=0) if len(known) else np.zeros(dim)
    shift = target - points[corners[: max(len(known), 1)]].mean(axis=0) @ turn
    return Placement(turn, shift), corners


def _basis(spokes: Floats, dim: int) -> Floats:
    """Orthonormal rows, each toward the next spoke, and then toward the next axis that is left."""
    rows: list[Floats] = []
    for spoke in (*spokes, *np.eye(dim)):
        rest = spoke - sum((spoke @ row) * row for row in rows)
        if len(rows) < dim and np.linalg.norm(rest) > 1e-6:
            rows.append(rest / np.linalg.norm(rest))
    return np.array(rows)


def _convention(network: Network, corners: list[int], taped: int) -> str:
    first, second, third, *fourth = (network.ids[number] for number in corners)
    if taped == 2:
        return (
            f"The map holds {first} and {second} as taped, but could turn round the line through "
            "them; tape two more anchors to fix that."
        )
    last = f" and {third} is on its +y side" * (third != second)
    if fourth and last:
        last = f", {third} is level with it on its +y side"
        last += f", and {fourth[0]} is above it" * (fourth[0] not in (second, third))
    start = (
        f"holds {first} as taped, but could turn round it"
        if taped
        else f"is relative, with {first} at the origin"
    )
    return f"The map {start}: {second} lies along +x from it{last}."


def mirror_through(points: Floats) -> Placement:
    """In the line or plane that passes nearest to them."""
    centre, normal = mirror_planes(points, np.ones(len(points)))
    turn = np.eye(len(centre)) - 2 * np.outer(normal, normal)
    return Placement(turn, centre - centre @ turn)


def rigid_motions(points: Floats, centre: Floats) -> Floats:
    """Shape (points × dim, motions): what each shift, and each turn round `centre`, does."""
    count, dim = points.shape
    motions = [np.tile(axis, count) for axis in np.eye(dim)]
    for one, other in combinations(range(dim), 2):
        turn = np.zeros((count, dim))
        turn[:, one], turn[:, other] = (centre - points)[:, other], (points - centre)[:, one]
        motions.append(turn.ravel())
    return np.column_stack(motions)


def free_motions(points: Floats, taped: Floats) -> Floats:
    """Shape (motions, points × dim), orthonormal: the rigid motions that move no taped anchor."""
    centre = points.mean(axis=0)
    motions = rigid_motions(points, centre)
    if len(taped):
        motions = motions @ null_space(rigid_motions(taped, centre), rcond=1e-6)
    return np.asarray(orth(motions, rcond=1e-6).T) if motions.size else motions.T
