"""GTSAM beside `track` and `smooth`, on simulated logs whose errors it should undo."""

from dataclasses import replace

import pytest

import boxloc
from boxloc.bench.peer import peer_available
from boxloc.bench.tracking.fusion import rmse
from boxloc.bench.tracking.peer_fit import SETTINGS, peer_fits
from boxloc.network.mixed_logs import mixed_log
from boxloc.network.mixtures import MIXTURES
from boxloc.storage import write_network

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(not peer_available(), reason="needs GTSAM: pip install 'boxloc[bench]'"),
]


@pytest.mark.parametrize("name", MIXTURES)
def test_the_peer_fits_every_kind_with_its_biases(name):
    network = mixed_log(replace(MIXTURES[name], seconds=20.0, is_biased=True), 0)
    [paths] = peer_fits(network, SETTINGS[:1], fits_delays=True)
    assert 0.01 < rmse(network, paths) < 0.2


def test_each_log_gets_a_table_that_agrees_with_the_summary(command, tmp_path):
    network = mixed_log(replace(MIXTURES["robot"], seconds=15.0), 0)
    write_network(network, tmp_path / "mower")
    status, printed, _ = command("bench", "tracking", "--only", "fusion", "--data", tmp_path)
    assert status == 0 and "mower: range, odometry" in printed
    rows = [line.split("|") for line in printed.splitlines() if line.startswith("|")][2:]
    errors = {cells[1].strip(): float(cells[2]) for cells in rows}
    assert errors["smooth"] == pytest.approx(boxloc.smooth(network).summary["rmse"], abs=0.002)
    assert len(errors) == 4 and max(errors.values()) < 0.3
