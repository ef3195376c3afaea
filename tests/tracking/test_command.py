"""`boxloc track`: its files, its processes, and logs with bad times."""

import csv
import json
import signal
import subprocess

import numpy as np
import psutil
import pytest

import boxloc
from support.deployment import BOXLOC, eventually
from support.moving import SIGMA, circle, errors, status_at, write_log

PAIR = {"T": circle(), "U/1": circle(5, 14, 3, -0.7)}
INPROC = ("--backend", "inproc")


def test_the_files_and_opening_them_again(command, tmp_path):
    log = write_log(tmp_path, PAIR, seconds=12, start=1_700_000_000)
    (log / "network.toml").write_text("origin = [48.0, 11.0]\n")
    status, printed, _ = command("track", log, *INPROC, "--out", "out", "--tum", "--json")
    assert status == 0
    assert json.loads(printed)["duration_s"] == 12
    rows = list(csv.DictReader((tmp_path / "out/tracks.csv").read_text().splitlines()))
    assert ",".join(rows[0]) == "time,id,x,y,vx,vy,status,cov_xx,cov_xy,cov_yy,lat,lon"
    assert float(rows[-1]["time"]) == 1_700_000_012

    saved, direct = boxloc.load_result(tmp_path / "out"), boxloc.track(log, backend="inproc")
    direct.save(tmp_path / "again")
    for other in (direct, boxloc.load_result(tmp_path / "again")):
        for name in ("time", "position", "velocity", "covariance"):
            one, two = (getattr(result.tracks["U/1"], name) for result in (saved, other))
            np.testing.assert_allclose(one, two, atol=1e-12)
    tum = np.loadtxt(tmp_path / "out/tum/U%2F1.txt")
    assert tum[-1] == pytest.approx([1_700_000_012, *saved.positions["U/1"], 0, 0, 0, 0, 1])
    assert command("report", "out", "--out", "page.html")[0] == 0


def test_walkers_are_generated_with_their_true_paths(command):
    status, printed, _ = command("generate", "walkers", "site", "--nodes", 1)
    assert status == 0 and "boxloc track site" in printed
    assert json.loads(command("track", "site", *INPROC, "--json")[1])["rmse"] < 0.1


@pytest.mark.parametrize("speed", [None, 8])
@pytest.mark.system
def test_processes_follow_through_a_kill_and_a_restart(tmp_path, speed):
    def through_neighbours(time, a, b, metres):
        return None if a == "V" and b in ("A1", "A4") else metres

    paths = PAIR | {"V": circle(15, 6, 3, 0.5)}
    log = write_log(tmp_path, paths, seconds=60 if speed else 30, measure=through_neighbours)
    faults = [boxloc.Fault("kill", "T", round=6), boxloc.Fault("restart", "T", round=8)]
    result = boxloc.track(log, speed=speed, faults=faults, patience=60)
    assert status_at(result.tracks["T"], 5.9) == "dead"
    assert result.summary["status"] == {"anchor": 4, "located": 3}
    for node, path in paths.items():
        assert np.median(errors(result.tracks[node], path)[-10:]) < 4 * SIGMA
    sent = result.summary["bytes"]
    assert 0 < sent["published"] < sent["delivered"] < sent["tcp"] < sent["ip"]
    assert result.summary["wall_s"] >= (60 / speed if speed else 0)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.system
def test_a_run_that_is_cut_short_keeps_its_tracks(tmp_path, stop):
    out, log = tmp_path / "out", write_log(tmp_path, PAIR, seconds=600)
    tracks = out / "tracks.csv"
    with psutil.Popen(
        [BOXLOC, "track", log, "--speed", "4", "--out", out], stderr=subprocess.DEVNULL
    ) as run:
        eventually(lambda: tracks.exists() and tracks.read_text().count("\n") > 30)
        nodes = run.children(recursive=True)
        run.send_signal(stop)
        assert run.wait(60) == (130 if stop == signal.SIGINT else -stop)
    assert len(boxloc.load_result(out).tracks["T"].time) >= 15
    assert (out / "map.png").exists() == (stop == signal.SIGINT)
    eventually(lambda: not any(n.is_running() and n.status() != "zombie" for n in nodes))


def retimed(tmp_path, change):
    ranges = write_log(tmp_path, {"T": circle()}) / "ranges.csv"
    ranges.with_name("truth.csv").unlink()
    header, *rows = (line.split(",", 1) for line in ranges.read_text().splitlines())
    lines = [",".join(header), *(f"{change(float(time))},{rest}" for time, rest in rows)]
    ranges.write_text("\n".join(lines))
    return ranges.parent


def test_a_log_without_times_is_sent_to_run(command):
    status, _, said = command("track", "paper-grid")
    assert status == 2 and "has no times" in said and "boxloc run" in said


def test_a_clock_that_was_set_back_is_refused(command, tmp_path):
    status, _, said = command("track", retimed(tmp_path, lambda t: t - 8 * (t > 12)), *INPROC)
    assert status == 2 and "ranges.csv: the time runs back from 12 to 4.5" in said


def test_a_clock_that_jumps_ahead_costs_a_warning(tmp_path):
    result = boxloc.track(retimed(tmp_path, lambda t: t + 1e9 * (t > 10)), backend="inproc")
    assert "no reading for" in result.summary["warnings"][0]
    assert result.positions["T"] == pytest.approx(circle()(20), abs=4 * SIGMA)
    assert len(result.tracks["T"].time) < 200


def test_rows_may_come_in_any_order(tmp_path):
    ranges = write_log(tmp_path, PAIR, seconds=5) / "ranges.csv"
    expected = boxloc.track(ranges.parent, backend="inproc").positions["T"]
    header, *rows = ranges.read_text().splitlines()
    ranges.write_text("\n".join([header, *reversed(rows)]))
    found = boxloc.track(ranges.parent, backend="inproc").positions["T"]
    assert found == pytest.approx(expected, abs=SIGMA / 2)


@pytest.mark.parametrize("flags", [("--speed", 0), ("--kill", "nobody@3"), ("--method", "nbp")])
def test_bad_flags_are_refused_at_once(command, flags):
    status, _, said = command("track", "walkers", *flags)
    assert status == 2 and (str(flags[0]) in said or "nobody" in said)
