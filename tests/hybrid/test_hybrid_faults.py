"""What hybrid makes of neighbours that die, come back or are cut off."""

import numpy as np
import pytest

import boxloc
from boxloc.bench.coverage import confidently_wrong
from boxloc.bench.gateway.middle import middle_of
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


LEADER = middle_of(NETWORK).root


@pytest.mark.parametrize("round", range(1, 17))
def test_another_sensor_leads_whenever_the_leader_dies(round):
    result = run(("kill", [LEADER], round))
    assert result.summary["status"] == {"anchor": 4, "located": 35, "dead": 1}
    assert result.summary["rmse"] < 0.6


def test_dead_anchors_still_count_when_the_region_is_fitted_again(undisturbed):
    result = run(("kill", "A1,A2,A3,A4", 50), ("restart", ["S5"], 51))
    assert result.summary["status"] == {"located": 36, "dead": 4}
    assert np.abs(result.estimates - undisturbed.estimates).mean() < 0.1


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.system
def test_any_schedule_of_faults_ends_with_honest_statuses(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["kill", "restart", "pause", "partition"], 4)
    faults = [boxloc.Fault(str(kind), "15%", int(rng.integers(1, 25))) for kind in kinds]
    faults += [boxloc.Fault("heal", round=30), boxloc.Fault("resume", "100%", 31)]
    result = boxloc.run(NETWORK, backend="inproc", seed=seed, faults=faults, loss=0.2 * (seed % 2))
    status = result.summary["status"]
    assert result.summary["converged"]
    assert status["located"] >= 0.8 * (36 - status.get("dead", 0))
    assert not confidently_wrong(result, 0.5).any()
