"""What lets one Python function serve floats, intervals and the expressions of a contraction."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

_METHOD_OF_UFUNC = {
    "add": "__add__",
    "subtract": "__sub__",
    "multiply": "__mul__",
    "divide": "__truediv__",
    "negative": "__neg__",
    "absolute": "__abs__",
} | {name: name for name in ("square", "hypot", "sqrt", "exp", "log", "sin", "cos")}


class Operand(ABC):
    """Derives the reflected operators, and numpy's functions, from a few primitives."""

    @classmethod
    @abstractmethod
    def of(cls, value: Any) -> Self:
        """The value as an operand of this kind."""

    @abstractmethod
    def __add__(self, other: Any) -> Self: ...

    @abstractmethod
    def __mul__(self, other: Any) -> Self: ...

    @abstractmethod
    def __truediv__(self, other: Any) -> Self: ...

    @abstractmethod
    def __neg__(self) -> Self: ...

    @abstractmethod
    def __pow__(self, exponent: int) -> Self: ...

    @abstractmethod
    def sqrt(self) -> Self: ...

    def __pos__(self) -> Self:
        return self

    def __radd__(self, other: Any) -> Self:
        return self + other

    def __sub__(self, other: Any) -> Self:
        return self + -(other if isinstance(other, Operand) else self.of(other))

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __rmul__(self, other: Any) -> Self:
        return self * other

    def __rtruediv__(self, other: Any) -> Self:
        return self.of(other) / self

    def square(self) -> Self:
        return self**2

    def hypot(self, other: Any) -> Self:
        return (self**2 + (other if isinstance(other, Operand) else self.of(other)) ** 2).sqrt()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _METHOD_OF_UFUNC:
            return NotImplemented
        first, *others = inputs
        first = first if isinstance(first, Operand) else self.of(first)
        return getattr(first, _METHOD_OF_UFUNC[ufunc.__name__])(*others)
