"""The `Interval`: a closed set of reals between two floats, or a numpy array of such sets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boxloc_core.arrays import Floats
from boxloc_core.intervals import operations
from boxloc_core.intervals.operand import Operand
from boxloc_core.intervals.rounding import Bounds


class Interval(Operand):
    """All reals from `lo` to `hi`; with one argument, that number alone.

    The result of an operation contains its exact result for every choice of members. Bounds may be
    infinite, and they may be arrays, which broadcast. A box is a sequence of intervals.
    """

    def __init__(self, lo: ArrayLike, hi: ArrayLike | None = None) -> None:
        hi = lo if hi is None else hi
        below, above = np.broadcast_arrays(_as_bound(lo, -np.inf), _as_bound(hi, np.inf))
        if not ((below <= above) & (below < np.inf) & (above > -np.inf)).all():
            raise ValueError(
                f"no real number lies from {lo!r} to {hi!r}; give the lower bound first, "
                "and use Interval.empty() for the empty set"
            )
        self._bounds: Bounds = below, above

    @classmethod
    def of(cls, value: "Interval | ArrayLike") -> "Interval":
        return value if isinstance(value, Interval) else cls(value)

    @classmethod
    def between(cls, lo: Floats, hi: Floats) -> "Interval":
        """Like the constructor, but empty wherever `lo` is not at most `hi`."""
        interval, filled = cls.__new__(cls), lo <= hi
        # Adding zero turns -0.0 into 0.0.
        interval._bounds = np.where(filled, lo + 0.0, np.inf), np.where(filled, hi + 0.0, -np.inf)
        return interval

    @classmethod
    def empty(cls) -> "Interval":
        return cls.between(np.array(np.inf), np.array(-np.inf))

    @property
    def lo(self) -> Any:
        """A float, or an array of them; +inf for the empty set."""
        return _plain(self._bounds[0])

    @property
    def hi(self) -> Any:
        """A float, or an array of them; -inf for the empty set."""
        return _plain(self._bounds[1])

    @property
    def is_empty(self) -> Any:
        return self.lo > self.hi

    @property
    def width(self) -> Any:
        """Rounded up; zero for the empty set."""
        return _plain(np.maximum((self - self)._bounds[1], 0.0))

    @property
    def mid(self) -> Any:
        """Not finite for an unbounded or empty set."""
        with np.errstate(invalid="ignore"):
            return self.lo / 2 + self.hi / 2

    def __repr__(self) -> str:
        if np.ndim(self.lo) == 0 and self.is_empty:
            return "Interval.empty()"
        return f"Interval({self.lo!r}, {self.hi!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and np.array_equal(self._bounds, other._bounds)

    def __hash__(self) -> int:
        return hash((self.lo, self.hi))

    def __contains__(self, other: "Interval | ArrayLike") -> bool:
        inner = self.of(other)
        return bool(np.all((self.lo <= inner.lo) & (inner.hi <= self.hi)))

    def __and__(self, other: "Interval | ArrayLike") -> "Interval":
        """The intersection."""
        return self._combine(operations.intersect, other)

    def __or__(self, other: "Interval | ArrayLike") -> "Interval":
        """The smallest interval round both."""
        return self.between(*operations.hull(self._bounds, self.of(other)._bounds))

    def __add__(self, other: "Interval | ArrayLike") -> "Interval":
        return self._combine(operations.add, other)

    def __mul__(self, other: "Interval | ArrayLike") -> "Interval":
        return self._combine(operations.multiply, other)

    def __truediv__(self, other: "Interval | ArrayLike") -> "Interval":
        """A divisor that holds zero gives an unbounded result; zero alone, the empty set."""
        return self._combine(operations.divide, other)

    def __neg__(self) -> "Interval":
        return self._combine(operations.negate)

    def __abs__(self) -> "Interval":
        return self._combine(operations.absolute)

    def __pow__(self, exponent: int) -> "Interval":
        if not isinstance(exponent, int | np.integer):
            raise TypeError(f"the exponent must be an int; write (x.log() * {exponent}).exp()")
        return self._combine(lambda x: operations.power(x, int(exponent)))

    def sqrt(self) -> "Interval":
        return self._combine(operations.sqrt)

    def exp(self) -> "Interval":
        return self._combine(operations.exp)

    def log(self) -> "Interval":
        return self._combine(operations.log)

    def sin(self) -> "Interval":
        return self._combine(operations.sin)

    def cos(self) -> "Interval":
        return self._combine(operations.cos)

    def _combine(self, operation: Callable[..., Bounds], *others: Any) -> "Interval":
        if any(isinstance(other, Operand) and not isinstance(other, Interval) for other in others):
            return NotImplemented  # type: ignore[no-any-return]
        operands = [self._bounds, *(self.of(other)._bounds for other in others)]
        with np.errstate(all="ignore"):
            lo, hi = operation(*operands)
        for below, above in operands:
            lo = np.where(below <= above, lo, np.nan)
        return self.between(lo, hi)


def _as_bound(value: ArrayLike, outward: float) -> Floats:
    """As floats, moved outward where the conversion rounds, as for a Fraction or a huge int."""
    given = np.asarray(value)
    if given.dtype.kind not in "biufO" or value is None:
        raise TypeError(f"an interval's bounds must be real numbers, not {value!r}")
    bound = given.astype(np.float64)
    if given.dtype == np.float64:
        return bound
    exact, rounded = given.astype(object), bound.astype(object)
    inward = rounded < exact if outward > 0 else rounded > exact
    return np.where(inward, np.nextafter(bound, outward), bound)


def _plain(values: Floats) -> Any:
    return values if values.ndim else float(values)
