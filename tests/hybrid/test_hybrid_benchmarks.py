"""The benchmarks and their yardsticks, and the figures on real measurements."""

from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.bench import accuracy, real
from boxloc.bench.coverage import confidently_wrong, ellipse_hits
from boxloc.bench.fields import FIELDS
from boxloc.bench.oracle import oracle_positions, site_oracle
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.site_tables import median_and_within, worst_trials
from boxloc.bench.site_trials import SiteTrial, peer_rmse, scored_rmse
from boxloc.network.presets import preset, ranged_network
from boxloc.network.random_sites import random_site
from boxloc.network.sites import HARD_SITES
from boxloc.settings import Settings
from boxloc.storage import Result
from boxloc_core.belief import Belief, Status

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    ("name", "rmse"),
    [
        ("trento-plant", 0.25),
        ("dwm1001-campus-outliers", 0.12),
        ("patwari-rss", 2.28),
        ("dwm1001-tunnel", 0.3),
    ],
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
    out = capsys.readouterr().out
    assert out.count("| grid anchors") == 2
    assert "| low-room" in out
    assert "Sites of no family" in out
    assert "Tags that range only to anchors" in out
    assert out.count("| confidently wrong") >= 3


def test_bench_accuracy_runs_one_part(command):
    status, out, _ = command("bench", "accuracy", "--quick", "--only", "hard", "--seeds", "2")
    assert status == 0
    assert "how many of 2 seeds" in out
    assert "grid anchors" not in out
    assert "no family" not in out
    status, _, err = command("bench", "accuracy", "--only", "soft")
    assert status == 2
    assert "paper, hard, any" in err


def test_bench_real_scores_any_folder_of_networks(tmp_path, capsys):
    with pytest.raises(boxloc.InputError, match="--data"):
        real.main(quick=True, seeds=None, out=tmp_path, data=tmp_path)
    boxloc.write_network(preset("paper-grid", nodes=6, anchors=4), tmp_path / "yard")
    real.main(quick=True, seeds=None, out=tmp_path, data=tmp_path)
    out = capsys.readouterr().out
    assert "| yard" in out
    assert "| confidently wrong" in out


def test_an_unstated_sigma_is_measured_against_the_truth():
    assert real.range_sigma(HARD_SITES["many-hops"](0).network) == pytest.approx(0.1, rel=0.1)
    assert real.range_sigma(preset("paper-grid")) == 0.5


@pytest.mark.parametrize("name", ["wild-readings", "radio-delays"])
def test_the_oracle_is_not_misled_by_faults(name):
    site = HARD_SITES[name](0)
    assert 0.2 * site.sigma < scored_rmse(site.network, site_oracle(site)) < 1.2 * site.sigma
    assert scored_rmse(site.network, oracle_positions(site.network)) > 3 * site.sigma


def test_the_oracle_knows_where_a_moved_anchor_is():
    site = next(one for one in map(random_site, range(200)) if "moved" in one.description)
    anchors = site.network.is_anchor
    assert np.array_equal(site_oracle(site)[anchors], site.network.truth[anchors])


@pytest.mark.parametrize("factor", [1e-3, 1e4])
def test_the_oracle_finds_the_same_optimum_at_any_scale(factor):
    network = HARD_SITES["tunnel"](0).network
    scaled = replace(
        network,
        readings=replace(network.readings, value=network.readings.value * factor),
        anchors=network.anchors * factor,
        truth=network.truth * factor,
    )
    assert oracle_positions(scaled) / factor == pytest.approx(oracle_positions(network), abs=1e-4)


@pytest.mark.skipif(not peer_available(), reason="GTSAM is not installed")
def test_the_peer_gets_the_better_loss_at_the_true_sigma():
    site = replace(HARD_SITES["low-room"], long_share=0.05, sigma=0.01)(0)
    plain, unstated, fair = (
        scored_rmse(site.network, solve_centrally(site.network, **loss)[0])
        for loss in ({}, {"robust": True}, {"robust": True, "sigma": site.sigma})
    )
    assert fair != unstated
    assert peer_rmse(site) == min(plain, fair)


def test_confidently_wrong_takes_both_a_tight_ellipse_and_a_real_distance():
    network = preset("paper-grid", nodes=5, anchors=1)
    claims = [  # the status, metres off, and the stated standard deviation
        (Status.ANCHOR, 9.0, 0.1),
        (Status.LOCATED, 0.1, 0.1),
        (Status.LOCATED, 0.61, 0.1),
        (Status.LOCATED, 0.59, 0.1),
        (Status.LOCATED, 0.49, 0.01),
        (Status.UNLOCATED, 9.0, 0.1),
    ]
    beliefs = [
        Belief(status=status, position=truth + np.array([off, 0]), covariance=sd**2 * np.eye(2))
        for truth, (status, off, sd) in zip(network.truth, claims, strict=True)
    ]
    result = Result(network, Settings(), beliefs, {})
    assert confidently_wrong(result, 0.1).tolist() == [False, True, False, False]
    assert ellipse_hits(result).tolist() == [True, False, False, False]
    unlocated = [replace(belief, status=Status.UNLOCATED) for belief in beliefs]
    assert confidently_wrong(replace(result, beliefs=unlocated), 0.1).shape == (0,)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_sensor_is_scored_once_it_has_more_links_than_dimensions(dim):
    truth = np.random.default_rng(0).random((dim + 2, dim))

    def rmse(links, off):
        a, b = np.arange(links), np.full(links, dim + 1)
        return scored_rmse(ranged_network("", truth, dim + 1, a, b, np.ones(links)), truth + off)

    assert np.isnan(rmse(dim, 1.0))
    assert rmse(dim + 1, 1.0) == pytest.approx(np.sqrt(dim))
    assert rmse(dim + 1, np.nan) == np.inf


def test_sites_where_nobody_is_scored_are_left_out_of_a_median():
    assert median_and_within([1.0, np.nan, 1.5, 9.0]) == "1.50, 2"
    assert median_and_within([np.nan]) == "-"


def test_the_worst_sites_are_the_dishonest_and_then_the_inaccurate():
    def trial(seed, wrong, rmse):
        located, wrong = np.ones(9, dtype=bool), np.arange(9) < wrong
        return SiteTrial(seed, "", rmse, 1.0, 1.0, located, ~wrong, wrong, 1, 1.0, True)

    figures = (0, 1.4), (1, 3.0), (0, 2.0), (4, 1.0), (0, np.nan), (0, 8.0)
    trials = [trial(seed, *pair) for seed, pair in enumerate(figures)]
    assert [one.seed for one in worst_trials(trials)] == [3, 1, 5, 2]
