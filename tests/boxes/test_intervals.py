import math
import operator
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from boxloc import Interval, contract

ANYWHERE = Interval(-np.inf, np.inf)
floats = st.floats(allow_nan=False, allow_infinity=False)


def test_exact_results_stay_exact():
    x, y = Interval(1.0, 2.0), Interval(-3.0, 4.0)
    assert x + y == Interval(-2, 6)
    assert x - y == Interval(-3, 5)
    assert x * y == Interval(-6, 8)
    assert y / x == Interval(-3, 4)
    assert y**2 == Interval(0, 16)
    assert y.sqrt() == Interval(0, 2)
    assert (1 - x, 2 / x, 3 * x) == (Interval(-1, 0), Interval(1, 2), Interval(3, 6))
    assert (x.lo, x.hi, x.mid, x.width, repr(x)) == (1.0, 2.0, 1.5, 1.0, "Interval(1.0, 2.0)")


def test_intervals_are_sets():
    x, y = Interval(1, 2), Interval(3, 4)
    assert (x & y).is_empty
    assert x | y == Interval(1, 4)
    assert (1.5 in x, 2.5 in x, x in x | y) == (True, False, True)
    assert (x / 0).is_empty
    assert x / Interval(-1, 1) == ANYWHERE


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@given(a=floats, b=floats)
def test_arithmetic_encloses_the_rational_result(operation, a, b):
    assume(b != 0)
    result = operation(Interval(a), Interval(b))
    assert result.lo <= operation(Fraction(a), Fraction(b)) <= result.hi


@pytest.mark.parametrize(("name", "exact"), [("sqrt", "sqrt"), ("exp", "exp"), ("log", "ln")])
@given(a=st.floats(0, 800, exclude_min=True))
def test_functions_enclose_the_result_to_sixty_digits(name, exact, a):
    result = getattr(Interval(a), name)()
    with localcontext(prec=60):
        assert Decimal(result.lo) <= getattr(Decimal(a), exact)() <= Decimal(result.hi)


@pytest.mark.parametrize("number", [2**53 + 1, -(10**30) - 1, Fraction(1, 3), Decimal("0.1")])
def test_numbers_that_are_no_floats_are_enclosed(number):
    assert Interval(number).lo < number < Interval(number).hi


@pytest.mark.parametrize("bounds", [(2, 1), (math.nan, 1), (math.inf, math.inf)])
def test_bounds_round_no_number_are_refused(bounds):
    with pytest.raises(ValueError, match="no real number"):
        Interval(*bounds)


def test_arrays_of_bounds_broadcast_and_numpy_functions_apply():
    x = np.array([1.0, 2.0]) * Interval(3, 6)
    assert x == Interval([3, 6], [6, 12])
    assert np.hypot(Interval(3, 6), Interval(4, 8)) == Interval(5, 10)


def test_contraction_gives_the_answer_worked_out_on_paper():
    # x + y ≥ 9 with y ≤ 5 needs x ≥ 4; with x ≤ 6 it needs y ≥ 3.
    box = contract(lambda x, y: x + y, [Interval(0, 6), Interval(1, 5)], Interval(9, 20))
    assert box == (Interval(4, 6), Interval(3, 5))


def test_contraction_repeats_until_the_constraints_agree():
    # y = x / 2 and x = y / 2 + 3 meet at (4, 2); one sweep only shrinks the box.
    x, y = contract(lambda x, y: (y - x / 2, x - y / 2), [Interval(0, 100)] * 2, [0, 3])
    assert (4 in x, 2 in y) == (True, True)
    assert x.width < 1e-6


def test_contraction_proves_that_there_is_no_solution():
    box = contract(lambda x, y: x**2, [ANYWHERE, ANYWHERE], Interval(-2, -1))
    assert [side.is_empty for side in box] == [True, True]


@pytest.mark.parametrize(
    ("function", "prior", "target", "expected"),
    [
        (np.sqrt, (-5, 50), (2, 3), (4, 9)),
        (np.exp, (-5, 5), (1, math.e), (0, 1)),
        (np.log, (-5, 5), (0, 1), (1, math.e)),
        (abs, (-1, 9), (2, 3), (2, 3)),
        (np.sin, (3, 12), (0.5, 1), (13 * math.pi / 6, 17 * math.pi / 6)),
        (np.cos, (-7, 7), (-1, 0), (-1.5 * math.pi, 1.5 * math.pi)),
        (lambda x: x**3, (-9, 9), (-8, 27), (-2, 3)),
        (lambda x: x**-2, (-9, 0.1), (1, 4), (-1, -0.5)),
        (lambda x: x * Interval(-1, 2), (-1, 9), (4, 6), (2, 9)),
        (lambda x: Interval(1, 2) / x, (-9, 9), (1, 2), (0.5, 2)),
    ],
)
def test_each_operation_is_inverted_tightly(function, prior, target, expected):
    (x,) = contract(function, Interval(*prior), Interval(*target))
    assert (x.lo, x.hi) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: x * y - abs(x) / (y**2 + 1),
        lambda x, y: np.sin(x * y) + np.cos(x) ** 3,
        lambda x, y: np.log(np.exp(x / 4) + np.hypot(x, y)),
    ],
)
@settings(max_examples=25)
@given(point=st.tuples(*[st.floats(-20, 20)] * 2), margins=st.tuples(*[st.floats(0, 9)] * 4))
def test_contraction_never_loses_a_solution(function, point, margins):
    box = [Interval(at - margins[i], at + margins[i + 2]) for i, at in enumerate(point)]
    x, y = contract(function, box, function(*map(Interval, point)))
    assert (point[0] in x, point[1] in y) == (True, True)
