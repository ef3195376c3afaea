"""Times in any usual form, and what a static run makes of a node that moved."""

from pathlib import Path

import numpy as np
import pytest

import boxloc
from support.layouts import ANCHORS, load
from support.sites import as_text

CASES = Path(__file__).parents[1] / "fixtures" / "layouts"


@pytest.mark.parametrize(
    ("title", "earlier", "later"),
    [
        ("time", "0", "1.5"),
        ("t (ms)", "500", "2000"),
        ("millis", "500", "2000"),
        ("timestamp", "1700000000.0", "1700000001.5"),
        ("timestamp", "1700000000000", "1700000001500"),
        ("stamp", "1700000000000000", "1700000001500000"),
        ("%time", "1700000000000000000", "1700000001500000000"),
        ("when", "2026-03-01T11:00:00Z", "2026-03-01T12:00:01.5+01:00"),
        ("Zeitpunkt", "31.12.2025 23:59:59", "01.01.2026 00:00:00,5"),
        ("date", "3/4/2026 11:59:59 PM", "3/5/2026 12:00:00.5 AM"),
        ("time", "23:59:59", "00:00:00.500"),
        ("date;time", "2026-03-01;23:59:59", "2026-03-02;00:00:00.5"),
        ("stamp.sec;stamp.nanosec", "7;5000000", "8;505000000"),
        ("time", "4 Mar 2026 12:59:59", "4 Mar 2026 13:00:00.5"),
        (
            "logged",
            "Wednesday, March 4, 2026 11:59:59 p.m.",
            "Thursday, March 5, 2026 12:00:00.5 AM",
        ),
        ("time", "Wed Mar 04 2026 12:00:00 GMT+0100 (CET)", "Wed Mar 04 2026 11:00:01.5 GMT+0000"),
        ("time", "04/Mar/2026:12:59:59 +0000", "04/Mar/2026:13:00:00.5 +0000"),
        ("time", "Mar  4 23:59:59", "Mar  5 00:00:00.5"),
        ("time", "04-Mar-26 12:59:59:000", "04-Mar-26 13:00:00:500"),
        ("time", "2026-03-04_12-59-59", "2026-03-04_13-00-00.5"),
        ("time", "26-03-04 23:59:59", "26-03-05 00:00:00.5"),
        ("time", "20260304125959000", "20260304130000500"),
        ("time", "0 days 23:59:59", "1 days 00:00:00.5"),
        ("time", "59:59.0", "00:00.5"),
        ("time", "500 ms", "2000 ms"),
        ("time_ms", "950", "2,450"),
        ("time", "1 650 000 000,25", "1 650 000 001,75"),
        ("Time (min)", "1", "1.025"),
        ("time", "46085.5", "46085.50001736"),
        ("time", "740045.5", "740045.50001736"),
        ("date;time", "4 March 2026;23:59:59", "5 March 2026;00:00:00.5"),
    ],
)
def test_times_become_seconds_in_any_order(title, earlier, later, tmp_path):
    network = load(tmp_path, f"{title};a;b;d\n{later};T;A1;1.5\n{earlier};T;A2;2\n")
    assert -np.diff(network.readings.time) == pytest.approx([1.5], abs=1e-6)


def timed(times):
    return "time,a,b,d\n" + "".join(f"{time},T,A1,2\n" for time in times)


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (0.5 + np.arange(21) / 86_400, 20),
        ([*range(125950, 125960), *range(130000, 130011)], 20),
        (46085.5 + np.arange(2001) / 100, 20),
        ([*range(40, 60), *range(90, 110)], 69),
    ],
    ids=["a day's fraction", "hhmmss", "seconds of the day", "seconds with a pause"],
)
def test_numbers_that_may_be_no_seconds(times, seconds, tmp_path):
    assert np.ptp(load(tmp_path, timed(times)).readings.time) == pytest.approx(seconds)


def test_the_last_row_of_a_long_file_settles_day_and_month(tmp_path):
    network = load(tmp_path, timed(["03/04/2026 10:00:00"] * 2500 + ["03/13/2026 10:00:00"]))
    assert np.ptp(network.readings.time) == 9 * 86_400
    assert not any("--dates" in warning for warning in network.warnings)


def test_an_unsettled_day_and_month_are_asked_about(tmp_path):
    text = timed(["03/04/2026 17:00:00", "04/04/2026 09:00:00"])
    network = load(tmp_path, text)
    assert "'03/04/2026 17:00:00' could be swapped" in network.warnings[0]
    with pytest.raises(boxloc.InputError, match="--dates day-first or --dates month-first"):
        boxloc.track(network, backend="inproc")
    for order, hours in {"day-first": 16, "month-first": 30 * 24 + 16}.items():
        assert np.ptp(load(tmp_path, text, dates=order).readings.time) == hours * 3600


def test_a_time_that_cannot_be_read_does_not_stop_a_static_run(tmp_path):
    network = load(tmp_path, "time,a,b,d\n" + "1,T,A1,1\n" * 5 + "noon,T,A2,2\n")
    assert np.isnan(network.readings.time).tolist() == [False] * 5 + [True]


def test_a_tag_that_moved_is_not_located_and_the_saved_run_says_so_too(tmp_path):
    boxloc.run(CASES / "moving-tag", backend="inproc").save(tmp_path)
    for result in (boxloc.load_result(tmp_path), boxloc.run(tmp_path, backend="inproc")):
        assert result.status["T"] == "unlocated"
        assert any("boxloc track" in warning for warning in result.summary["warnings"])


def log_of(paths, noise, seed=0):
    rng, rows = np.random.default_rng(seed), [("time", "a", "b", "d")]
    for step in range(60):
        places = ANCHORS | {tag: path(step) for tag, path in paths.items()}
        for a, b in ((a, b) for a in paths for b in places if b < a):
            wild = rng.uniform(1, 9) * (rng.random() < 0.05)
            metres = np.linalg.norm(np.subtract(places[a], places[b])) + rng.normal(0, noise) + wild
            rows.append((str(step), a, b, f"{metres:.3f}"))
    return as_text(rows)


def test_a_sensor_among_walkers_is_still_located(tmp_path):
    walkers = {f"W{k}": lambda t, k=k: (1 + t / 6, 1 + 1.5 * k) for k in range(5)}
    paths = {"S": lambda t: (3, 2), "X": lambda t: (8, 3) if t < 50 else (6, 7), **walkers}
    result = boxloc.run(load(tmp_path, log_of(paths, 0.05)), backend="inproc")
    assert [node for node, status in result.status.items() if status == "located"] == ["S"]
    assert result.positions["S"] == pytest.approx((3, 2), abs=0.1)


@pytest.mark.parametrize("noise", [0.02, 0.3, 1.5])
def test_noise_and_wild_readings_are_no_movement(noise, tmp_path):
    paths = {f"S{k}": lambda t, k=k: (2 + k, 4) for k in range(6)}
    assert not load(tmp_path, log_of(paths, noise)).motion.moved.any()


def test_real_movers_are_noticed(data):
    for folder in (data / "moving").iterdir():
        network = boxloc.load(folder)
        assert network.motion.moved.tolist() == (~network.is_anchor).tolist()
        assert network.true_paths is not None
