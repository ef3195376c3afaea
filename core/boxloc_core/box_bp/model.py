"""Box belief propagation on any pairwise model (section 5.3), in one process."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.box_bp.algorithms import cut_back, multiply, propagate, regrid, reweigh
from boxloc_core.box_bp.grid import BoxGrid
from boxloc_core.boxes import BoxSet, intersect, volumes
from boxloc_core.intervals.functions import (
    Box,
    Function,
    contract_boxes,
    map_boxes,
    sides_of,
    solid_box,
)

MOST_REFITS = 4


@dataclass(frozen=True, eq=False)
class _Edge:
    source: Hashable
    target: Hashable
    transition: Function


class BoxModel:
    """Variables with bounded priors, observations of single variables, and transitions between two.

    Functions take one argument for each coordinate of a variable, as in `boxloc.contract`.
    """

    def __init__(self) -> None:
        self._priors: dict[Hashable, BoxSet] = {}
        self._observations: dict[Hashable, list[tuple[Function, Box]]] = {}
        self._edges: dict[Hashable, list[_Edge]] = {}

    def add(self, name: Hashable, prior: Box) -> None:
        """A variable, uniform on a box."""
        if name in self._priors:
            raise ValueError(f"there is a variable {name!r} already")
        self._priors[name] = BoxSet.uniform(solid_box(prior)[None])
        self._observations[name], self._edges[name] = [], []

    def observe(self, name: Hashable, function: Function, measured: Box) -> None:
        """`function` of the variable lies in `measured`, which includes the error's bounds."""
        self._require(name)
        self._observations[name].append((function, measured))

    def connect(self, source: Hashable, target: Hashable, transition: Function) -> None:
        """The target is uniform on the box that `transition` makes of the source's value."""
        self._require(source, target)
        if source == target:
            raise ValueError(f"{source!r} cannot be connected to itself")
        image = map_boxes(transition, self._priors[source].boxes)
        if image.shape != self._priors[target].boxes.shape:
            raise ValueError(f"the transition must give one value for each axis of {target!r}")
        edge = _Edge(source, target, transition)
        self._edges[source].append(edge)
        self._edges[target].append(edge)

    def solve(self, boxes: int = 64, rounds: int | None = None) -> dict[Hashable, BoxSet]:
        """Each variable's marginal, as at most `boxes` weighted boxes.

        By default there are enough rounds for any tree, where more boxes bring the result ever
        closer to the exact marginals. Contradictory evidence raises ValueError.
        """
        if boxes < 1:
            raise ValueError(f"boxes must be at least 1, not {boxes}")
        local = {name: self._local_belief(name, boxes) for name in self._priors}
        inboxes: dict[Hashable, dict[_Edge, BoxSet]] = {name: {} for name in local}
        for _ in range(self._longest_path() if rounds is None else rounds):
            heard, inboxes = inboxes, {name: {} for name in local}
            for name, edges in self._edges.items():
                for edge in edges:
                    others = [message for by, message in heard[name].items() if by is not edge]
                    belief = _product(name, local[name], others, boxes)
                    if name == edge.source:
                        inboxes[edge.target][edge] = _forward(edge, belief)
                    else:
                        inboxes[edge.source][edge] = _back(edge, belief, local[edge.source], boxes)
        return {name: _product(name, local[name], inboxes[name].values(), boxes) for name in local}

    def _require(self, *names: Hashable) -> None:
        for name in names:
            if name not in self._priors:
                raise ValueError(f"there is no variable {name!r}; add it first")

    def _local_belief(self, name: Hashable, count: int) -> BoxSet:
        """The prior times the observations. Each refit spends the boxes on what is left."""
        region = self._priors[name]
        for _ in range(MOST_REFITS):
            belief = regrid(region, count)
            for function, measured in self._observations[name]:
                belief = reweigh(belief, partial(contract_boxes, function, measured))
            region = BoxSet.uniform(_possible(name, belief).hull[None])
        return belief

    def _longest_path(self) -> int:
        """Exact for a forest: the rounds until no message has anything new behind it."""
        arcs = {(edge, name) for name, edges in self._edges.items() for edge in edges}
        for rounds in range(len(self._priors)):
            if not arcs:
                return rounds
            arcs = {
                (onward, onward.source if onward.target == name else onward.target)
                for edge, name in arcs
                for onward in self._edges[name]
                if onward is not edge
            }
        return len(self._priors)


def _product(name: Hashable, local: BoxSet, messages: Iterable[BoxSet], count: int) -> BoxSet:
    belief = local
    for message in messages:
        belief = cut_back(_possible(name, multiply(belief, message)), count)
    return belief


def _forward(edge: _Edge, belief: BoxSet) -> BoxSet:
    return propagate(belief, partial(_image, edge))


def _back(edge: _Edge, belief: BoxSet, source: BoxSet, count: int) -> BoxSet:
    """Against the transition, which needs no inverse: weigh each cell by where its image falls."""
    region = contract_boxes(edge.transition, sides_of(belief.hull), source.hull[None])
    possible = _possible(edge.source, BoxSet(region, volumes(region)).normalised())
    grid = BoxGrid.over(possible.hull, count)
    images = _image(edge, grid.boxes)
    overlaps = volumes(intersect(images[:, None], belief.boxes)) / volumes(images)[:, None]
    return BoxSet(grid.boxes, overlaps @ (belief.weights / volumes(belief.boxes))).normalised()


def _image(edge: _Edge, boxes: Floats) -> Floats:
    images = map_boxes(edge.transition, boxes)
    if not (np.isfinite(images).all() and volumes(images).all()):
        raise ValueError(
            f"the transition from {edge.source!r} to {edge.target!r} must give a bounded interval "
            "with a width on each axis; narrow the prior, or add a noise Interval"
        )
    return images


def _possible(name: Hashable, belief: BoxSet) -> BoxSet:
    if not belief:
        raise ValueError(f"no range of values of {name!r} fits all the evidence; widen the bounds")
    return belief
