"""The cost of a method's steps, in measures that do not depend on the machine's speed.

A line of Python does no more than its arrays allow, so lines and bytes together bound the work.
"""

import sys
import tracemalloc
from dataclasses import dataclass, replace


class TooMuchWorkError(Exception):
    pass


@dataclass
class StepMeter:
    """The most that any one call took. A call is stopped at `line_limit`, as it may never end."""

    line_limit: int
    lines: int = 0
    peak_bytes: int = 0
    steps: int = 0

    def metered(self, spec):
        """The same `MethodSpec`, with every call of its method measured."""
        return replace(spec, method=lambda *given: _Metered(self.call(spec.method, *given), self))

    def call(self, function, *arguments):
        lines = 0

        def count(frame, event, argument):
            nonlocal lines
            lines += event == "line"
            if lines > self.line_limit:
                raise TooMuchWorkError(f"one step ran over {self.line_limit} lines")
            return count

        tracemalloc.start()  # numpy reports its arrays to it
        sys.settrace(count)
        try:
            return function(*arguments)
        finally:
            sys.settrace(None)
            self.lines = max(self.lines, lines)
            self.peak_bytes = max(self.peak_bytes, tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()


class _Metered:
    def __init__(self, method, meter):
        self._method, self._meter = method, meter

    def __getattr__(self, name):
        return getattr(self._method, name)

    def step(self, inbox):
        self._meter.steps += 1
        return self._meter.call(self._method.step, inbox)

    def belief(self):
        return self._meter.call(self._method.belief)
