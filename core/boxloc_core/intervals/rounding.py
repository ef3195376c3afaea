"""The floats just below and above an exact result, without changing the processor's rounding mode.

The rounding error of + × ÷ √ can itself be computed exactly (Knuth's sum, Dekker's product), and
its sign says on which side the exact result lies. An error of NaN means "unknown": both sides move.
"""

import numpy as np

from boxloc_core.arrays import Floats

Bounds = tuple[Floats, Floats]

LIBRARY_ULPS = 2
"""Allowed for numpy's exp, log, sin, cos and their inverses, which it tests to within one."""
_SPLITTER = 2.0**27 + 1
_SMALLEST_EXACT_PRODUCT = 2.0**-960
"""Below this the error of a product may underflow."""


@np.errstate(all="ignore")
def enclose_sum(a: Floats, b: Floats) -> Bounds:
    total = a + b
    part = total - a
    return _either_side(total, (a - (total - part)) + (b - part))


@np.errstate(all="ignore")
def enclose_product(a: Floats, b: Floats) -> Bounds:
    """Zero times an infinite bound is zero, since the bound itself is no member."""
    zero = (a == 0) | (b == 0)
    return _either_side(np.where(zero, 0.0, a * b), np.where(zero, 0.0, _product_error(a, b)))


@np.errstate(all="ignore")
def enclose_quotient(a: Floats, b: Floats) -> Bounds:
    """For b ≥ 0. Zero over anything, and anything over infinity, is zero."""
    zero = (a == 0) | np.isinf(b)
    quotient = np.where(zero, 0.0, a / b)
    remainder = (a - quotient * b) - _product_error(quotient, b)
    return _either_side(quotient, np.where(zero, 0.0, remainder))


@np.errstate(all="ignore")
def enclose_root(a: Floats) -> Bounds:
    root = np.sqrt(a)
    return _either_side(root, np.where(a == 0, 0.0, (a - root * root) - _product_error(root, root)))


@np.errstate(all="ignore")
def enclose_call(function: np.ufunc, *arguments: Floats | float) -> Bounds:
    below = above = function(*arguments)
    for _ in range(LIBRARY_ULPS):
        below, above = np.nextafter(below, -np.inf), np.nextafter(above, np.inf)
    return below, above


def _either_side(value: Floats, error: Floats) -> Bounds:
    return (
        np.where(error >= 0, value, np.nextafter(value, -np.inf)),
        np.where(error <= 0, value, np.nextafter(value, np.inf)),
    )


def _product_error(a: Floats, b: Floats) -> Floats:
    product = a * b
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    error = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    return np.where(np.isfinite(error) & (abs(product) >= _SMALLEST_EXACT_PRODUCT), error, np.nan)


def _halves(a: Floats) -> tuple[Floats, Floats]:
    """Two numbers of 26 bits each that sum to `a`."""
    scaled = _SPLITTER * a
    high = scaled - (scaled - a)
    return high, a - high
