"""Radios and sites that mislead a tracker: it is right, or it says that it is not."""

import tracemalloc

import numpy as np
import pytest

import boxloc
from boxloc.bench.tracking.scenes import score_scene
from boxloc.network.random_scenes import random_scene
from boxloc_core.sensor import Site
from boxloc_core.tracking.hypothesis import Hypothesis
from boxloc_core.tracking.messages import Mover
from boxloc_core.tracking.rivals import Rivals
from support.moving import SIGMA, SQUARE, circle, errors, follow, status_at, write_log


def resting(time):
    return 6.0, 13.0


def wrongly_located(track, path, metres):
    return track.time[(track.status == "located") & (errors(track, path) > metres)]


def test_a_radio_that_repeats_its_last_value_is_left_out_and_named(tmp_path):
    last = {}

    def frozen(time, a, b, metres):
        return last.setdefault(b, metres) if b == "A3" and time > 8 else metres

    result = follow(tmp_path, {"T": circle(speed=0.5)}, rate=5, seconds=30, measure=frozen)
    assert result.summary["located_share"] == 1
    assert not wrongly_located(result.tracks["T"], circle(speed=0.5), 0.25).any()
    [warning] = result.summary["warnings"]
    assert "A3" in warning and "repeated one value" in warning


@pytest.mark.parametrize("path", [circle(), resting])
def test_whole_metres_at_a_high_rate(tmp_path, path):
    result = follow(
        tmp_path, {"T": path}, rate=100, seconds=14, measure=lambda *read: round(read[3])
    )
    assert result.summary["rmse"] < 0.6
    assert result.summary["located_share"] == 1
    assert result.summary["confidently_wrong"] == 0
    assert not result.summary["warnings"]


def test_a_tag_that_reports_rarely_is_located_until_it_breaks_its_habit(tmp_path):
    def rarely(time, a, b, metres):
        return metres if b in SQUARE and (a == "U" or (time % 10 == 0 and time <= 100)) else None

    paths = {"T": resting, "U": circle()}
    result = follow(tmp_path, paths, rate=0.5, seconds=160, measure=rarely)
    track = result.tracks["T"]
    assert set(track.status[(track.time >= 30) & (track.time <= 110)]) == {"located"}
    assert status_at(track, 140) == "unlocated"
    assert result.summary["located_by_node"]["U"] > 0.95 > result.summary["located_by_node"]["T"]


def test_the_summary_tells_of_a_long_time_lost(tmp_path):
    def few(time, a, b, metres):
        return metres if time > 24 or b in ("A1", "A2") else None

    summary = follow(tmp_path, {"T": circle()}, seconds=30, measure=few).summary
    assert summary["status"]["located"] == 1
    assert summary["located_by_node"]["T"] == pytest.approx(0.18, abs=0.05)
    [warning] = summary["warnings"]
    assert warning.startswith("Located for only 1") and "Another place fitted" in warning


def test_anchors_a_metre_apart_give_a_long_ellipse(tmp_path):
    anchors, path = {"O": (0, 0), "X": (1, 0), "Y": (0, 1)}, circle(0, 0, 5, 0.5)
    result = follow(tmp_path, {"T": path}, anchors=anchors, rate=5, sigma=0.03)
    assert result.summary["located_share"] > 0.9
    assert result.summary["confidently_wrong"] == 0
    narrow, wide = np.linalg.eigvalsh(result.tracks["T"].covariance[-1]) ** 0.5
    assert wide > 2 * narrow


def test_a_tag_is_taken_to_be_below_anchors_on_one_ceiling(tmp_path):
    anchors, path = {name: (*at, 2.6) for name, at in SQUARE.items()}, circle(10, 10, 8, 1, 0.8)
    summary = follow(tmp_path, {"T": path}, anchors=anchors, rate=5, sigma=0.02).summary
    assert summary["located_share"] > 0.9
    assert summary["rmse"] < 3 * SIGMA
    assert "taken to be below" in summary["warnings"][0]


@pytest.mark.parametrize(
    "faults", [{"A1": 3, "A2": 2}, {"A1": -2, "A2": -2.5, "A3": 1}, {"A1": 1, "A2": 2, "A4": 4}]
)
@pytest.mark.parametrize("spell", [(0, 30), (10, 40)])
def test_a_wrong_position_does_not_outlast_its_cause(tmp_path, faults, spell):
    def faulty(time, a, b, metres):
        return metres + faults.get(b, 0) * (spell[0] <= time < spell[1])

    track = follow(tmp_path, {"T": resting}, seconds=70, measure=faulty).tracks["T"]
    assert (wrongly_located(track, resting, 0.5) < spell[1] + 10).all()
    assert track.status[-1] == "located"


def test_an_area_pins_no_track_to_its_wall(tmp_path):
    folder = write_log(tmp_path, {"T": circle()}, rate=4, seconds=30)
    result = boxloc.track(boxloc.load(folder, area="0,0,9,20"), backend="inproc")
    assert not wrongly_located(result.tracks["T"], circle(), 0.5).any()
    assert "check --area" in result.summary["warnings"][-1]


def test_neighbours_cannot_tell_the_side_of_anchors_in_a_row(tmp_path):
    anchors = {f"A{k}": (10 * k, 0) for k in range(4)}
    paths = {"T": circle(8, 2, 1.9), "U": circle(15, 5, 3), "V": circle(22, 3, 2, -0.6)}
    for track in follow(tmp_path, paths, anchors=anchors, rate=4).tracks.values():
        is_located = track.status == "located"
        assert (
            track.position[is_located, 1] > -3 * track.covariance[is_located, 1, 1] ** 0.5
        ).all()
        assert "ambiguous" in track.status


@pytest.mark.parametrize("seed", [12, 104, 351])
@pytest.mark.system
def test_no_side_is_claimed_on_evidence_that_the_radios_could_mimic(seed):
    """Anchors nearly in a row, with delays and a gap; and a tight group, with blocked links."""
    summary = boxloc.track(random_scene(seed), backend="inproc").summary
    assert summary["confidently_wrong"] < 0.01
    assert summary["located_share"] > 0.1


def test_an_image_outside_the_area_stays_ruled_out():
    area = np.array([[-10.0, 0], [10, 10]])
    mover = Mover(0, Site(*area, 0.1), area)
    rivals = Rivals(mover)
    rivals.tracks = [
        Hypothesis(mover, np.array([0.0, y]), 0.01 * np.eye(2), 0.0, 0.0) for y in (0.3, -0.3)
    ]
    rivals.rank()
    first = rivals.odds[1]
    for track in rivals:
        track.time = 1.0  # Each conclusion is then a second's worth.
    for _ in range(60):
        rivals.conclude()
        rivals.rank()
    assert 0.01 < first < 0.02
    assert rivals.odds[1] == pytest.approx(first)


def test_thousands_of_rows_with_one_time_take_little_room(tmp_path):
    folder = write_log(tmp_path, {"T": resting}, rate=1000, seconds=3)
    header, *rows = (folder / "ranges.csv").read_text().split()
    rows = [f"{k // 12_000},{row.partition(',')[2]}" for k, row in enumerate(rows)]
    (folder / "ranges.csv").write_text("\n".join([header, *rows]))
    tracemalloc.start()
    track = boxloc.track(folder, backend="inproc").tracks["T"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert errors(track, resting)[-1] < 2 * SIGMA


@pytest.mark.system
def test_scenes_of_no_family():
    scores = [score_scene(seed) for seed in range(1000, 1012)]
    ratio, located, inside, wrong = np.array(scores, dtype=float).T
    assert np.median(ratio) < 1.1
    assert np.mean(located) > 0.8
    assert np.nanmean(inside) > 0.85
    assert np.nanmean(wrong) < 0.02
