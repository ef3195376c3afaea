"""The range of each primitive operation over intervals, as IEEE 1788 defines it for sets.

Operands are pairs of arrays, and none is empty. Points outside an operation's domain are ignored;
where no point is left, the result's lower bound is above its upper one.
"""

from functools import reduce

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.intervals.rounding import (
    Bounds,
    enclose_call,
    enclose_product,
    enclose_quotient,
    enclose_root,
    enclose_sum,
)


def add(x: Bounds, y: Bounds) -> Bounds:
    return enclose_sum(x[0], y[0])[0], enclose_sum(x[1], y[1])[1]


def negate(x: Bounds) -> Bounds:
    return -x[1], -x[0]


def multiply(x: Bounds, y: Bounds) -> Bounds:
    return hull(*(enclose_product(a, b) for a in x for b in y))


def divide(x: Bounds, y: Bounds) -> Bounds:
    return hull(_divide_by_positive(x, y), _divide_by_positive(negate(x), negate(y)))


def absolute(x: Bounds) -> Bounds:
    return np.maximum(np.maximum(x[0], -x[1]), 0.0), np.maximum(-x[0], x[1])


def power(x: Bounds, exponent: int) -> Bounds:
    """Tighter than repeated multiplication, which forgets that the factors are equal."""
    if exponent == 0:
        return np.ones_like(x[0]), np.ones_like(x[0])
    mirrored = _power_of_positive(negate(x), exponent)
    return hull(_power_of_positive(x, exponent), negate(mirrored) if exponent % 2 else mirrored)


def sqrt(x: Bounds) -> Bounds:
    return _where(x[1] >= 0, enclose_root(np.maximum(x[0], 0.0))[0], enclose_root(x[1])[1])


def exp(x: Bounds) -> Bounds:
    return np.maximum(enclose_call(np.exp, x[0])[0], 0.0), enclose_call(np.exp, x[1])[1]


def log(x: Bounds) -> Bounds:
    lo, hi = enclose_call(np.log, np.maximum(x[0], 0.0))[0], enclose_call(np.log, x[1])[1]
    return _where(x[1] > 0, np.where(x[0] == 1, 0.0, lo), np.where(x[1] == 1, 0.0, hi))


def sin(x: Bounds) -> Bounds:
    return _wave(x, np.sin, crest=0.25)


def cos(x: Bounds) -> Bounds:
    return _wave(x, np.cos, crest=0.0)


def intersect(x: Bounds, y: Bounds) -> Bounds:
    return np.maximum(x[0], y[0]), np.minimum(x[1], y[1])


def hull(*parts: Bounds) -> Bounds:
    """A part may be empty, as (inf, -inf)."""
    los, his = zip(*parts, strict=True)
    return reduce(np.minimum, los), reduce(np.maximum, his)


def _divide_by_positive(x: Bounds, y: Bounds) -> Bounds:
    least, most = abs(np.maximum(y[0], 0.0)), y[1]
    lo = enclose_quotient(x[0], np.where(x[0] < 0, least, most))[0]
    hi = enclose_quotient(x[1], np.where(x[1] > 0, least, most))[1]
    return _where(most > 0, lo, hi)


def _power_of_positive(x: Bounds, exponent: int) -> Bounds:
    ends: Bounds = abs(np.maximum(x[0], 0.0)), abs(x[1])
    lo, hi = hull(*(_power_of_point(end, exponent) for end in ends))
    return _where(x[1] > 0 if exponent < 0 else x[1] >= 0, np.maximum(lo, 0.0), hi)


def _power_of_point(base: Floats, exponent: int) -> Bounds:
    if exponent == 2:
        return enclose_product(base, base)
    lo, hi = enclose_call(np.power, base, float(exponent))
    vanishes = base == (0 if exponent > 0 else np.inf)
    return lo, np.where(vanishes, 0.0, hi)


def _wave(x: Bounds, function: np.ufunc, crest: float) -> Bounds:
    """`crest` is where in a turn the function is 1."""
    lo, hi = hull(*(enclose_call(function, end) for end in x))
    lo = np.where(_may_pass(x, crest + 0.5), -1.0, np.maximum(lo, -1.0))
    return lo, np.where(_may_pass(x, crest), 1.0, np.minimum(hi, 1.0))


def _may_pass(x: Bounds, phase: float) -> Bools:
    """Whether x may hold 2π (k + phase) for a whole k. The slack covers this test's rounding."""
    first, last = x[0] / (2 * np.pi) - phase, x[1] / (2 * np.pi) - phase
    slack = 4 * np.finfo(float).eps * (1 + np.maximum(abs(first), abs(last)))
    holds = np.ceil(first - slack) <= last + slack
    return np.asarray(holds & (x[0] < x[1]))


def _where(defined: Bools, lo: Floats, hi: Floats) -> Bounds:
    return np.where(defined, lo, np.inf), np.where(defined, hi, -np.inf)
