"""The test vectors of the interval standard (ITF1788, by Nehmeier, Kiesner and Heimlich)."""

import math
import operator
import re

import pytest

from boxloc import Interval

# Each operation, with how many floats a bound may lie outside the tightest one.
OPERATIONS = {
    "pos": (operator.pos, 0),
    "neg": (operator.neg, 0),
    "abs": (abs, 0),
    "add": (operator.add, 1),
    "sub": (operator.sub, 1),
    "mul": (operator.mul, 1),
    "div": (operator.truediv, 1),
    "recip": (lambda x: 1 / x, 1),
    "sqr": (lambda x: x**2, 1),
    "sqrt": (Interval.sqrt, 1),
    "pown": (operator.pow, 3),
    "exp": (Interval.exp, 3),
    "log": (Interval.log, 3),
    "sin": (Interval.sin, 3),
    "cos": (Interval.cos, 3),
}


def parse(token):
    if not token.startswith("["):
        return int(token)
    if token == "[empty]":
        return Interval.empty()
    ends = ["-inf", "inf"] if token == "[entire]" else token[1:-1].split(",")
    return Interval(*(float.fromhex(end) if "x" in end.lower() else float(end) for end in ends))


def widened(interval, floats):
    if interval.is_empty:
        return interval
    lo, hi = interval.lo, interval.hi
    for _ in range(floats):
        lo, hi = math.nextafter(lo, -math.inf), math.nextafter(hi, math.inf)
    return Interval(lo, hi)


@pytest.mark.parametrize("name", OPERATIONS)
def test_results_enclose_the_standards_within_a_few_floats(data, name):
    operation, floats = OPERATIONS[name]
    text = (data / "ieee1788" / "libieeep1788_elem.itl").read_text()
    cases = re.search(rf"testcase minimal_{name}_test {{(.*?)}}", text, re.DOTALL)[1]
    lines = re.findall(rf"^\s*{name} (.*);", cases, re.MULTILINE)
    assert len(lines) >= 10
    for line in lines:
        *operands, tightest = map(parse, re.findall(r"\[.*?\]|-?\d+", line))
        result = operation(*operands)
        assert tightest in result, line
        assert result in widened(tightest, floats), line
