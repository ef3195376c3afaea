"""What hybrid makes of neighbours that die, come back or are cut off."""

import numpy as np
import pytest

import boxloc
from boxloc.network.presets import preset

NETWORK = preset("paper-grid", nodes=36, anchors=4, radio_range=32, seed=2)
VICTIMS = [f"S{number}" for number in range(1, 11)]
SURVIVORS = slice(14, None)


def run(*faults):
    result = boxloc.run(NETWORK, backend="inproc", faults=[boxloc.Fault(*one) for one in faults])
    assert result.summary["converged"]
    return result


@pytest.fixture(scope="module")
def undisturbed():
    return run()


def test_survivors_of_a_late_kill_keep_what_they_learnt(undisturbed):
    result = run(("kill", VICTIMS, 100))
    assert result.estimates[SURVIVORS] == pytest.approx(undisturbed.estimates[SURVIVORS], abs=0.05)
    assert result.summary["status"] == {"anchor": 4, "located": 26, "dead": 10}


@pytest.mark.parametrize(
    "faults",
    [
        [("kill", VICTIMS, 3), ("restart", VICTIMS, 60)],
        [("kill", VICTIMS, 9), ("restart", VICTIMS, 14)],
        [("partition", VICTIMS, 2), ("heal", "", 60)],
    ],
)
def test_those_who_come_back_rejoin(undisturbed, faults):
    result = run(*faults)
    assert result.summary["status"] == {"anchor": 4, "located": 36}
    assert np.abs(result.estimates - undisturbed.estimates).mean() < 0.1


@pytest.mark.parametrize("round", [1, 3])
def test_sensors_cut_off_from_all_anchors_early_are_unlocated(round):
    result = run(("kill", "A1,A2,A3,A4", round))
    assert result.summary["status"] == {"unlocated": 36, "dead": 4}
