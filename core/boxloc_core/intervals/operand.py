"""What lets one Python function serve floats, intervals and the expressions of a contraction."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

_OPERATOR_OF_UFUNC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": operator.abs,
    "square": lambda x: x**2,
    "hypot": lambda x, y: (x**2 + y**2).sqrt(),
    **{name: operator.methodcaller(name) for name in ("sqrt", "exp", "log", "sin", "cos")},
}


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

    def __pos__(self) -> Self:
        return self

    def __radd__(self, other: Any) -> Self:
        return self.of(other) + self

    def __sub__(self, other: Any) -> Self:
        return self + -self._lift(other)

    def __rsub__(self, other: Any) -> Self:
        return self.of(other) + -self

    def __rmul__(self, other: Any) -> Self:
        return self.of(other) * self

    def __rtruediv__(self, other: Any) -> Self:
        return self.of(other) / self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _OPERATOR_OF_UFUNC:
            return NotImplemented
        return _OPERATOR_OF_UFUNC[ufunc.__name__](*map(self._lift, inputs))

    def _lift(self, value: Any) -> "Operand":
        """Plain numbers become operands; another kind of operand stays what it is."""
        return value if isinstance(value, Operand) else self.of(value)
