"""A user's function applied to boxes: its image, and forward-backward contraction.

Such a function takes one argument for each coordinate, and returns one value or a sequence of them.
Called with intervals it is its own inclusion function. Bounded noise is an `Interval` inside it.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.intervals.expression import Expression
from boxloc_core.intervals.interval import Interval

Function = Callable[..., Any]
Box = Interval | Sequence[Interval]

MOST_SWEEPS = 30
WORTHWHILE_SHRINK = 0.99
"""Sweep again while some side falls below this share of its width."""


def contract(function: Function, box: Box, target: Box) -> tuple[Interval, ...]:
    """A box within `box` that keeps every point that `function` can take into `target`.

    If the sweeps prove that there is no such point, every side is empty.
    """
    sides, targets = _intervals(box), _intervals(target)
    for _ in range(MOST_SWEEPS):
        before, sides = sides, _sweep(function, sides, targets)
        if not any(np.any(_shrank(old, new)) for old, new in zip(before, sides, strict=True)):
            break
    return tuple(sides)


def contract_boxes(function: Function, target: Box, boxes: Floats) -> Floats:
    """`contract` for an array of shape (n, 2, dim). A box that is ruled out has no volume."""
    return _stack(contract(function, sides_of(boxes), target), len(boxes))


def map_boxes(function: Function, boxes: Floats) -> Floats:
    """A box round the image of each of n boxes."""
    return _stack(_intervals(function(*sides_of(boxes))), len(boxes))


def sides_of(boxes: Floats) -> list[Interval]:
    return [
        Interval.between(boxes[..., 0, axis], boxes[..., 1, axis])
        for axis in range(boxes.shape[-1])
    ]


def solid_box(box: Box) -> Floats:
    """As an array of shape (2, dim), if it can carry a uniform density."""
    sides = _intervals(box)
    if not sides or not all(np.ndim(side.lo) == 0 and 0 < side.width < np.inf for side in sides):
        raise ValueError(f"a prior needs a bounded Interval with a width for each axis, not {box}")
    corners: Floats = _stack(sides, 1)[0]
    return corners


def _sweep(function: Function, sides: list[Interval], targets: list[Interval]) -> list[Interval]:
    variables = [Expression(side) for side in sides]
    results = [Expression.of(result) for result in _listed(function(*variables))]
    if len(results) != len(targets):
        raise ValueError(f"the function gives {len(results)} values, for {len(targets)} intervals")
    for result, target in zip(results, targets, strict=True):
        result.narrow(target)
    ruled_out = np.zeros((), dtype=bool)
    for expression in (*results, *variables):
        ruled_out = ruled_out | expression.value.is_empty
    return [
        Interval.between(np.where(ruled_out, np.nan, variable.value.lo), variable.value.hi)
        for variable in variables
    ]


def _shrank(old: Interval, new: Interval) -> Any:
    return (new.hi - new.lo > 0) & (new.hi - new.lo < WORTHWHILE_SHRINK * (old.hi - old.lo))


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) else [values]


def _intervals(values: Any) -> list[Interval]:
    return [Interval.of(value) for value in _listed(values)]


def _stack(sides: Sequence[Interval], count: int) -> Floats:
    boxes = np.empty((count, 2, len(sides)))
    for axis, side in enumerate(sides):
        boxes[:, 0, axis], boxes[:, 1, axis] = side.lo, side.hi
    return boxes
