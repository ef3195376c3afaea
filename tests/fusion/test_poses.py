"""`track` and `smooth` on odometry, bearings, time differences and bodies."""

import csv
import json
import math

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import boxloc
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.readings import End, KnownPose, Reading
from boxloc_core.fusion.search import Keyframe, Window
from boxloc_core.model.kinds.odometry import ODOMETRY
from boxloc_core.model.kinds.range import RANGING
from support.poses import (
    CORNERS,
    Tables,
    deviations,
    errors,
    heading_errors,
    place,
    table,
    track,
    written,
)

both = pytest.mark.parametrize("solve", [track, boxloc.smooth])


def said(result, words):
    return any(words in warning for warning in result.summary["warnings"])


@both
def test_odometry_carries_a_robot_through_a_gap_and_gives_its_heading(solve, tmp_path):
    log = Tables()
    odometry, ranges = log.odometry(lambda time: 1.04), log.ranges("ABC", gap=(7, 11))
    result = solve(written(tmp_path, odometry=odometry, ranges=ranges, anchors=log.anchors("ABC")))
    own = result.tracks["r"]
    late = own.time > 5
    assert set(own.status[late]) == {"located"}
    assert errors(own)[late].max() < 0.35
    assert heading_errors(own)[late].max() < 0.15
    assert not result.summary["warnings"]


@both
def test_time_differences_alone_locate_a_tag(solve, tmp_path):
    log = Tables(seconds=6)
    folder = written(tmp_path, tdoa=log.tdoa("AB", "CB", "CD"), anchors=log.anchors("ABCD"))
    own = solve(folder).tracks["r"]
    assert set(own.status[own.time > 2]) == {"located"}
    assert errors(own)[own.time > 2].max() < 0.15
    assert own.heading is None


@both
def test_bearings_alone_locate_a_tag_though_one_anchors_heading_is_missing(solve, tmp_path):
    log = Tables(seconds=6)
    bearings, anchors = (
        log.bearings(A=0.5, B=2.0, C=-2.5, D=-1),
        log.anchors("ABCD", A=0.5, B=2, D=-1),
    )
    result = solve(written(tmp_path, bearings=bearings, anchors=anchors))
    own = result.tracks["r"]
    assert set(own.status[own.time > 2]) == {"located"}
    assert errors(own)[own.time > 2].max() < 0.3
    if solve is boxloc.smooth:
        assert result.beliefs[result.network.numbers["C"]].heading == pytest.approx(-2.5, abs=0.03)


@both
def test_two_radios_give_their_body_a_heading_and_each_has_a_track(solve, tmp_path):
    log, arms = Tables(seconds=6), (("front", 0.5), ("back", -0.3))
    bodies = table("id,body,x,y", [(name, "r", arm, 0) for name, arm in arms])
    ranges = log.ranges("ABCD", arms=arms)
    tracks = solve(
        written(tmp_path, ranges=ranges, bodies=bodies, anchors=log.anchors("ABCD"))
    ).tracks
    late = tracks["r"].time > 2
    assert errors(tracks["r"])[late].max() < 0.1
    assert heading_errors(tracks["r"])[late].max() < 0.2
    apart = np.linalg.norm(tracks["front"].position - tracks["back"].position, axis=1)
    assert apart[late] == pytest.approx(0.8)


@both
@pytest.mark.parametrize(
    "tables",
    [
        lambda log: {"odometry": log.odometry()},
        lambda log: {
            "odometry": log.odometry(),
            "ranges": log.ranges("A"),
            "anchors": log.anchors("A"),
        },
        lambda log: {"bearings": log.bearings(A=0), "anchors": log.anchors("A", A=0)},
        lambda log: {"tdoa": log.tdoa("AB"), "anchors": log.anchors("AB")},
    ],
)
def test_what_the_readings_leave_free_is_not_located_and_a_warning_says_so(solve, tables, tmp_path):
    result = solve(written(tmp_path, **tables(Tables(seconds=3))))
    assert "located" not in result.tracks["r"].status
    assert result.summary["warnings"]


@pytest.mark.system
@both
def test_a_robot_that_is_carried_off_is_found_again_and_told_of(solve, tmp_path):
    def carried(time):
        return np.subtract(place(time), (2.5 * np.clip((time - 12) / 2, 0, 1), 0))

    log = Tables(seconds=24, rate=4, path=carried)
    tables = {
        "odometry": log.odometry(),
        "ranges": log.ranges("ABCD"),
        "anchors": log.anchors("ABCD"),
    }
    result = solve(written(tmp_path, **tables))
    own = result.tracks["r"]
    assert errors(own, carried)[own.time > 17].max() < 0.15
    assert np.mean(deviations(own, carried)[own.status == "located"] > 6) < 0.02
    assert said(result, "The odometry of r did not fit its other readings, first at time 1")


@pytest.mark.system
@both
@pytest.mark.parametrize("speed", [0.0, 1000.0])
def test_odometry_that_is_dead_or_in_millimetres_is_left_out(solve, speed, tmp_path):
    log = Tables(seconds=20, rate=5)
    odometry, ranges = log.odometry(lambda time: speed), log.ranges("ABC")
    result = solve(written(tmp_path, odometry=odometry, ranges=ranges, anchors=log.anchors("ABC")))
    own = result.tracks["r"]
    assert set(own.status[own.time > 10]) == {"located"}
    assert errors(own)[own.time > 10].max() < 0.2
    assert said(result, "unit")


def test_smooth_saves_headings_and_the_residuals_of_every_kind(command, tmp_path):
    log = Tables(seconds=6)
    tdoa = log.tdoa("AB", "CB", "CD") + "3.1,r,D,A,6.0\n"
    tables = {"odometry": log.odometry(), "bearings": log.bearings(A=1), "tdoa": tdoa}
    folder, out = written(tmp_path, **tables, anchors=log.anchors("ABCD", A=1)), tmp_path / "out"
    assert command("smooth", folder, "--out", out, "--tum")[0] == 0

    rows = list(csv.DictReader((out / "residuals.csv").open()))
    assert {row["kind"] for row in rows} == {"speeds", "azimuth", "tdoa"}
    [wild] = [row for row in rows if row["suspect"] == "true"]
    true = math.dist(place(3.1), (0, 10)) - math.dist(place(3.1), (0, 0))
    assert (wild["id"], wild["a"], wild["b"]) == ("r", "D", "A")
    assert float(wild["residual"]) == pytest.approx(6 - true, abs=0.15)
    again = boxloc.load_result(out).tracks["r"]
    assert heading_errors(again).max() < 0.1
    [tum] = (out / "tum").iterdir()
    *_, z, w = np.loadtxt(tum).T
    assert np.exp(2j * np.arctan2(z, w)) == pytest.approx(np.exp(1j * again.heading), abs=1e-3)


def test_tables_on_different_clocks_are_told_of(tmp_path):
    log = Tables(seconds=2)
    odometry = table("time,id,speed,turn_rate", [(1.7e9 + time, "r", 1, 0) for time in log.times])
    folder = written(
        tmp_path, odometry=odometry, ranges=log.ranges("ABC"), anchors=log.anchors("ABC")
    )
    assert said(boxloc.smooth(folder), "do not overlap; put both on one clock")


@pytest.mark.system
def test_robots_as_processes_keep_their_odometry_to_themselves():
    summary = boxloc.track(network := boxloc.load("robots")).summary
    assert summary["rmse"] < 0.1
    assert summary["confidently_wrong"] == 0
    robots = np.count_nonzero(~network.is_anchor)
    assert summary["bytes"]["published"] / robots / summary["duration_s"] < 400


@pytest.mark.system
@both
@pytest.mark.parametrize(
    ("name", "peers"),
    [("plaza2", (0.40, 0.22)), ("polimi-car1", (0.23, 0.20)), ("ble-walk", (0.90, 0.88))],
)
def test_real_recordings_are_near_peers_that_start_at_the_truth(solve, name, peers, data):
    summary = solve(data / "fusion" / name).summary
    assert summary["rmse"] < 1.3 * peers[solve is boxloc.smooth]
    assert summary["located_share"] > 0.9
    assert summary["confidently_wrong"] < 0.01


@pytest.mark.system
@both
def test_a_drone_among_wild_time_differences_is_never_located_far_off(solve, data):
    result = solve(data / "fusion" / "util-tdoa3-metal")
    own, truth = result.tracks["drone"], result.network.true_paths
    true = np.column_stack([np.interp(own.time, truth.time, axis) for axis in truth.position.T])
    off = np.linalg.norm(own.position - true, axis=1)
    assert np.sqrt(np.mean(off[true[:, 2] > 0.5] ** 2)) < 0.45
    assert np.mean(off[own.status == "located"] > 2) < 0.02


def test_a_log_of_json_lines_takes_the_anchors_headings(tmp_path):
    folder, lines = written(tmp_path, anchors=Tables().anchors("AB", A=0.5)), tmp_path / "log.jsonl"
    rows = ({"time": time, "a": a, "b": "r", "azimuth": 1} for time in range(5) for a in "AB")
    lines.write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    assert boxloc.load(lines, anchors=folder / "anchors.csv").headings == {"A": 0.5}


@pytest.mark.system
@both
def test_random_mixtures_are_located_and_seldom_confidently_wrong(solve):
    summaries = [solve(boxloc.load("any-mixture", seed=seed)).summary for seed in range(4)]
    located, held, wrong = (
        np.array([one[key] or 0.0 for one in summaries])
        for key in ("located_share", "ellipse_coverage", "confidently_wrong")
    )
    assert located.mean() > 0.85
    assert np.average(held, weights=located) > 0.88
    assert wrong.max() < 0.01


def test_a_search_copes_with_keyframes_that_are_a_rounding_error_apart():
    own, odometer = End(0, 0), Odometer(0)
    for time in range(3):
        odometer.add(Reading(ODOMETRY, (own, own), time * 100.0, (1e4 * (time < 2), 0.0, 0.0)))
    ends = [
        End(k + 1, k + 1, known=KnownPose(np.array([*at, 0.0, 0.0]), np.zeros((4, 4)), True, False))
        for k, at in enumerate(CORNERS.values())
    ]
    frames = [
        Keyframe(time, [Reading(RANGING, (own, end), time, (50**0.5,)) for end in ends])
        for time in (200.0 - 1e-13, 200.0)
    ]
    window = Window(
        0, (0, 1, 3), frames, SiteErrors(), odometer, (), np.array([[-99.0] * 2, [99] * 2])
    )
    minima = window.solve(window.starts(8, np.random.default_rng(0)))
    assert minima.states[0, window.poses[-1, :2]] == pytest.approx([5, 5], abs=0.01)


@pytest.mark.system
@pytest.mark.parametrize(("solve", "seed"), [(track, 2025), (boxloc.smooth, 2034)])
def test_a_gap_is_not_followed_or_filled_by_a_confident_error(solve, seed):
    summary = solve(boxloc.load("any-mixture", seed=seed)).summary
    assert summary["located_share"] > 0.85
    assert summary["confidently_wrong"] == 0


def test_a_fit_from_python_keeps_to_one_thread_and_gives_the_others_back(monkeypatch):
    def threads(*_):
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    monkeypatch.setattr("boxloc.smoothing.smooth.smooth_log", threads)
    with threadpool_limits(2, "blas"):
        assert boxloc.smooth("robot") == {1}
        assert threads() == {2}


def test_beside_json_lines_of_ranges_a_column_called_heading_may_hold_anything(tmp_path):
    anchors = Tables().anchors("AB", A="north wall", B="door")
    folder, lines = written(tmp_path, anchors=anchors), tmp_path / "log.jsonl"
    rows = ({"time": time, "a": a, "b": "r", "distance": 6} for time in range(5) for a in "AB")
    lines.write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    network = boxloc.load(lines, anchors=folder / "anchors.csv")
    assert (network.is_anchor.sum(), network.headings) == (2, {})
