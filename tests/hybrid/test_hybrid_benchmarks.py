"""The benchmarks and their yardsticks, and the figures on real measurements."""

import numpy as np
import pytest

import boxloc
from boxloc.bench import accuracy, real
from boxloc.bench.fields import FIELDS
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.network.presets import preset


@pytest.mark.parametrize(
    ("name", "rmse"),
    [("trento-plant", 0.25), ("dwm1001-campus-outliers", 0.12), ("patwari-rss", 2.28)],
)
def test_real_networks_beat_the_central_solver(data, name, rmse):
    assert boxloc.run(boxloc.load(data / name), backend="inproc").summary["rmse"] <= rmse


@pytest.mark.skipif(not peer_available(), reason="GTSAM is not installed")
def test_oracle_and_peer_find_the_same_optimum_on_an_easy_network():
    network = preset("paper-grid", seed=1)
    assert solve_centrally(network)[0] == pytest.approx(oracle_positions(network), abs=0.02)


def test_the_c_shaped_field_has_an_empty_notch():
    x, y = FIELDS[-1].draw(0)[0].truth.T
    assert len(x) == 109
    assert not ((x > 35) & (np.abs(y - 50) < 17)).any()


def test_bench_accuracy_prints_its_tables(tmp_path, capsys):
    accuracy.main(quick=True, seeds=None, out=tmp_path)
    assert capsys.readouterr().out.count("| grid anchors") == 2


def test_bench_real_scores_any_folder_of_networks(tmp_path, capsys):
    with pytest.raises(boxloc.InputError, match="--data"):
        real.main(quick=True, seeds=None, out=tmp_path, data=tmp_path)
    boxloc.write_network(preset("paper-grid", nodes=6, anchors=4), tmp_path / "yard")
    real.main(quick=True, seeds=None, out=tmp_path, data=tmp_path)
    assert "| yard" in capsys.readouterr().out
