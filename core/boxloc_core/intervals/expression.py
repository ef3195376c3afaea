"""An interval that remembers how it was computed, so that a constraint can flow back through it."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from boxloc_core.intervals.interval import Interval
from boxloc_core.intervals.operand import Operand
from boxloc_core.intervals.rounding import enclose_call

Inverse = Callable[..., tuple[Interval, ...]]
"""From a result and the operands, bounds on each operand."""

_POSITIVE = Interval(0.0, np.inf)
_PI = Interval(np.pi, np.nextafter(np.pi, 4.0))
_ages = count()


class Expression(Operand):
    """Each operation states its forward step, and then its backward step."""

    def __init__(
        self, value: Interval, inverse: Inverse = lambda z: (), *operands: "Expression"
    ) -> None:
        self.value, self._inverse, self._operands = value, inverse, operands
        self._age = next(_ages)

    @classmethod
    def of(cls, value: Any) -> "Expression":
        return value if isinstance(value, Expression) else cls(Interval.of(value))

    def narrow(self, target: Interval) -> None:
        """Require the value to lie in `target`, and narrow all that it was computed from."""
        self.value &= target
        pending = {self._age: self}
        while pending:
            step = pending.pop(max(pending))  # Youngest first: after everything that uses it.
            bounds = step._inverse(step.value, *(operand.value for operand in step._operands))
            for operand, bound in zip(step._operands, bounds, strict=True):
                operand.value &= bound
                pending[operand._age] = operand

    def __add__(self, other: Any) -> "Expression":
        other = self.of(other)
        return Expression(self.value + other.value, lambda z, x, y: (z - y, z - x), self, other)

    def __mul__(self, other: Any) -> "Expression":
        other = self.of(other)
        return Expression(
            self.value * other.value,
            lambda z, x, y: (_factor(z, y, x), _factor(z, x, y)),
            self,
            other,
        )

    def __truediv__(self, other: Any) -> "Expression":
        other = self.of(other)
        return Expression(
            self.value / other.value, lambda z, x, y: (z * y, _factor(x, z, y)), self, other
        )

    def __neg__(self) -> "Expression":
        return Expression(-self.value, lambda z, x: (-z,), self)

    def __abs__(self) -> "Expression":
        return Expression(abs(self.value), lambda z, x: (x & z | x & -z,), self)

    def __pow__(self, exponent: int) -> "Expression":
        value = self.value**exponent
        if exponent <= 0:
            return 1 / self**-exponent if exponent else Expression(value)
        return Expression(value, lambda z, x: (_base(z, x, exponent),), self)

    def sqrt(self) -> "Expression":
        return Expression(self.value.sqrt(), lambda z, x: (z**2,), self)

    def exp(self) -> "Expression":
        return Expression(self.value.exp(), lambda z, x: (z.log(),), self)

    def log(self) -> "Expression":
        return Expression(self.value.log(), lambda z, x: (z.exp(),), self)

    def sin(self) -> "Expression":
        return Expression(self.value.sin(), lambda z, x: (_angle(z, x - _PI / 2) + _PI / 2,), self)

    def cos(self) -> "Expression":
        return Expression(self.value.cos(), lambda z, x: (_angle(z, x),), self)


def _factor(product: Interval, other: Interval, factor: Interval) -> Interval:
    """The members of `factor` that, times a member of `other`, can give one of `product`."""
    found = factor & product / (other & _POSITIVE) | factor & product / (other & -_POSITIVE)
    any_will_do = np.logical_not((product & other & 0.0).is_empty)
    return Interval.between(
        np.where(any_will_do, factor.lo, found.lo), np.where(any_will_do, factor.hi, found.hi)
    )


def _base(power: Interval, base: Interval, exponent: int) -> Interval:
    def root(of: Interval) -> Interval:
        return of.sqrt() if exponent == 2 else (of.log() / exponent).exp() | of & 0.0

    return base & root(power) | base & -root(-power if exponent % 2 else power)


def _angle(cosine: Interval, angle: Interval) -> Interval:
    """Move each end of `angle` inward to the nearest angle whose cosine fits."""
    arc = Interval.between(
        enclose_call(np.arccos, cosine.hi)[0], enclose_call(np.arccos, cosine.lo)[1]
    )
    found = Interval.empty()
    for end in (angle.lo, angle.hi):
        moderate = np.abs(end) < 1e9  # Farther out, rounding hides which turn it is in.
        turn = np.rint(np.where(moderate, end, 0.0) / (2 * np.pi))
        for crest in (2 * _PI * (turn + step) for step in (-1, 0, 1)):
            found |= angle & crest - arc | angle & crest + arc
        found |= Interval.between(np.where(moderate, np.nan, angle.lo), angle.hi)
    return found
