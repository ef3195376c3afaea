"""No ranges and no sigmas make a step of any method take unbounded work or memory."""

import numpy as np
import pytest

from boxloc_node.methods import BUILT_IN
from support.capped_runs import MOST_LINES, capped_runs
from support.step_meter import StepMeter, TooMuchWorkError

NETWORKS = 20
"""Enough for each kind of contradiction, and each kind of sigma, in both 2D and 3D."""
MOST_BYTES = 32 * 2**20
"""About what a node's process takes anyway. These sensors have at most seven neighbours."""


@pytest.mark.parametrize("method", BUILT_IN)
@pytest.mark.system
def test_steps_stay_bounded_on_contradictory_ranges(method):
    runs = capped_runs(method, NETWORKS)
    assert len(runs) == NETWORKS + 1
    assert {name: run["troubles"] for name, run in runs.items() if run["troubles"]} == {}
    for name, run in runs.items():
        assert run["steps"] > 0, name
        assert run["lines"] <= MOST_LINES, name
        assert run["peak_bytes"] <= MOST_BYTES, name


def test_the_meter_sees_an_array_that_is_freed_within_the_step():
    meter = StepMeter(line_limit=1000)
    meter.call(lambda: np.ones(10**6).sum())
    assert meter.peak_bytes >= 8 * 10**6


def test_the_meter_stops_a_step_that_never_ends():
    def spin():
        count = 0
        while True:
            count += 1

    with pytest.raises(TooMuchWorkError):
        StepMeter(line_limit=1000).call(spin)
