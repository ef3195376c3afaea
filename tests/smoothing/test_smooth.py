"""`smooth` on logs whose paths are known."""

import gc

import numpy as np
import pytest

import boxloc
from boxloc.network.random_scenes import random_scene
from boxloc.smoothing.fit import PathFit
from support.moving import SIGMA, SQUARE, as_strengths, circle, errors, status_at, write_log

PATH = circle()
HIGH_AND_LOW = {"A1": (0, 0, 0), "A2": (20, 0, 6), "A3": (20, 20, 0), "A4": (0, 20, 6)}


def smoothed(folder, paths=None, **log):
    return boxloc.smooth(write_log(folder, paths or {"T": PATH}, **{"rate": 5} | log))


def assert_follows(track, path, within=3 * SIGMA, located=1.0):
    assert np.mean(track.status == "located") >= located
    assert errors(track, path).max() < within


def warned(result):
    return " ".join(result.summary["warnings"])


@pytest.mark.parametrize("speed", [0.0, 0.1, 1.0, 8.0])
def test_it_needs_no_start_and_no_speed(tmp_path, speed):
    path = circle(speed=speed)
    result = smoothed(tmp_path, {"T": path})
    assert_follows(result.tracks["T"], path, 4 * SIGMA + 0.02 * speed)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("sigma", [0.005, 0.05, 0.5])
def test_it_learns_the_noise_and_beats_single_fixes(tmp_path, sigma):
    summary = smoothed(tmp_path, sigma=sigma, seconds=120).summary
    assert summary["sigma"] == pytest.approx(sigma, rel=0.2)
    assert summary["rmse"] < 0.8 * sigma  # Single fixes under four anchors have about one sigma.
    assert summary["ellipse_coverage"] > 0.88


def test_epoch_times_and_map_coordinates_lose_nothing(tmp_path):
    east, north, start = 500_000, 5_400_000, 1_700_000_000
    anchors = {node: (x + east, y + north) for node, (x, y) in SQUARE.items()}
    path = circle(east + 10, north + 10)
    result = smoothed(tmp_path, {"T": path}, anchors=anchors, start=start)
    assert_follows(result.tracks["T"], lambda time: path(time - start))


def test_a_tag_is_located_through_other_tags(tmp_path):
    paths = {"T": circle(4, 4, 2), "U": circle(16, 4, 2), "V": circle(10, 17, 2)}
    paths["W"] = circle(10, 9, 2)
    result = smoothed(tmp_path, paths, measure=lambda t, a, b, metres: None if a == "W" else metres)
    assert_follows(result.tracks["W"], paths["W"], 4 * SIGMA)


def test_a_flight_in_3d(tmp_path):
    def path(time):
        return (*PATH(time), 3 + np.sin(time / 3))

    anchors = HIGH_AND_LOW | {"A5": (10, 10, 9)}
    assert_follows(smoothed(tmp_path, {"T": path}, anchors=anchors).tracks["T"], path, 0.3)


def test_known_heights_are_used(tmp_path):
    path = circle(10, 10, 5, 1, 1.2)
    folder = write_log(tmp_path, {"T": path}, HIGH_AND_LOW, rate=5)
    (folder / "heights.csv").write_text("id,z\nT,1.2\n")
    result = boxloc.smooth(folder)
    assert result.network.dim == 2
    assert_follows(result.tracks["T"], path)


def test_signal_strength(tmp_path):
    anchors = {f"A{x}{y}": (10 * x, 10 * y) for x in range(3) for y in range(3)}
    result = boxloc.smooth(as_strengths(write_log(tmp_path, {"T": PATH}, anchors, 60, 5), 4.0))
    assert result.summary["rmse"] < 1.0
    assert result.summary["ellipse_coverage"] > 0.88
    assert np.std(result.central.residuals) == pytest.approx(4.0, rel=0.1)


def test_a_long_gap_is_not_filled_with_a_confident_guess(tmp_path):
    result = smoothed(
        tmp_path, seconds=150, measure=lambda t, a, b, metres: None if 20 < t < 130 else metres
    )
    track = result.tracks["T"]
    is_located = track.status == "located"
    assert not is_located[(track.time > 30) & (track.time < 120)].any()
    assert is_located[(track.time <= 20) | (track.time >= 130)].all()
    assert result.summary["confidently_wrong"] == 0


def test_outliers_are_marked_and_move_nothing(tmp_path):
    rng, spoilt = np.random.default_rng(1), []

    def measure(time, a, b, metres):
        if a == "T":
            spoilt.append(rng.random() < 0.1)
        return metres + spoilt[-1] * rng.uniform(1, 5) * rng.choice([1, 1, 1, 1000])

    result = smoothed(tmp_path, measure=measure, seconds=40)
    assert_follows(result.tracks["T"], PATH, 4 * SIGMA, located=0.9)
    assert result.central.suspect[spoilt].all()
    assert result.central.suspect[np.logical_not(spoilt)].mean() < 0.01


def test_a_link_that_is_often_blocked_is_named(tmp_path):
    def measure(time, a, b, metres):
        return metres + 2.0 * (b == "A3" and time % 10 > 6)

    result = smoothed(tmp_path, measure=measure, seconds=60)
    assert_follows(result.tracks["T"], PATH, 5 * SIGMA, located=0.9)
    assert "suspect on these links" in warned(result) and "A3" in warned(result)


def test_the_radios_delays_are_found(tmp_path):
    delays = {"A1": 0.3, "A2": -0.2, "A3": 0.1, "A4": 0.5}
    path = circle(radius=8)
    result = smoothed(
        tmp_path, {"T": path}, seconds=100, measure=lambda t, a, b, metres: metres + delays[b]
    )
    assert_follows(result.tracks["T"], path, 4 * SIGMA)


def test_a_path_beside_a_line_of_anchors_is_ambiguous_until_an_area_settles_it(tmp_path):
    folder = write_log(tmp_path, {"T": PATH}, {"A1": (0, 0), "A2": (10, 0), "A3": (20, 0)}, rate=5)
    result = boxloc.smooth(folder)
    track, rivals = result.tracks["T"], result.central.rivals
    assert set(track.status) == {"ambiguous"} and "rivals.csv" in warned(result)
    truth = np.transpose(PATH(track.time))
    both = np.linalg.norm([track.position - truth, rivals[:, 2:4] - truth], axis=2)
    assert both.min(axis=0).max() < 0.6
    result = boxloc.smooth(boxloc.load(folder, area=[[0, 0], [20, 20]]))
    assert_follows(result.tracks["T"], PATH, 0.6)


def test_only_the_stretch_that_could_be_mirrored_is_ambiguous(tmp_path):
    def path(time):  # It comes down to the line of A1 and A2 twice, and could cross it each time.
        return 10 + 2 * np.sin(time / 7), 6 * np.sin(np.pi * time / 60 + np.pi / 2) ** 2

    def measure(time, a, b, metres):
        return None if 20 < time < 100 and b in ("A3", "A4") else metres

    result = smoothed(tmp_path, {"T": path}, seconds=120, measure=measure)
    track = result.tracks["T"]
    assert [status_at(track, time) for time in (5, 60, 115)] == ["located", "ambiguous", "located"]
    assert result.summary["confidently_wrong"] == 0


def test_a_group_that_hears_one_anchor_is_not_located(tmp_path):
    paths = {"T": circle(4, 4, 2), "U": circle(16, 4, 2), "V": circle(10, 17, 2)}
    result = smoothed(
        tmp_path, paths, measure=lambda t, a, b, metres: metres if b in ("A1", *paths) else None
    )
    assert all("located" not in track.status for track in result.tracks.values())
    assert "It takes 2 anchors" in warned(result)


@pytest.mark.parametrize("anchors", [3, 4])
@pytest.mark.parametrize(
    ("factor", "offset", "said"),
    [
        (1 / 0.3048, 0, "--units ft"),
        (0.3048, 0, "--site-units ft"),
        (100, 0, "--units cm"),
        (2, 0, "about 2 times"),
        (1, 154, "about 154 m too long"),
    ],
)
def test_ranges_that_are_all_grossly_wrong_locate_nothing(tmp_path, anchors, factor, offset, said):
    result = smoothed(
        tmp_path,
        {"T": lambda t: (11 + 6 * np.sin(t / 5), 8 + 5 * np.sin(t / 3 + 1))},
        anchors=dict([*SQUARE.items()][:anchors]),
        measure=lambda t, a, b, metres: metres * factor + offset,
    )
    assert "located" not in result.tracks["T"].status
    assert said in warned(result)


def test_a_tag_far_outside_its_anchors_is_not_taken_for_a_wrong_unit(tmp_path):
    path = circle(90, 40)
    result = smoothed(tmp_path, {"T": path}, sigma=0.3, seconds=40)
    assert result.summary["warnings"] == []
    assert_follows(result.tracks["T"], path, 3.0)


def test_without_anchors_the_frame_is_relative(tmp_path):
    paths = {"T": circle(4, 4, 2), "U": circle(16, 4, 2, -1), "V": circle(10, 17, 2, 0.5)}
    paths["W"] = circle(10, 9, 2)
    result = smoothed(tmp_path, paths, anchors={})
    assert result.summary["relative_frame"]
    first, second = result.tracks["V"], result.tracks["W"]
    truth = [np.linalg.norm(np.subtract(paths["V"](t), paths["W"](t))) for t in first.time]
    apart = np.linalg.norm(first.position - second.position, axis=1)
    assert apart == pytest.approx(truth, abs=0.4)


def test_the_truth_changes_nothing(tmp_path):
    folder = write_log(tmp_path, {"T": PATH})
    told = boxloc.smooth(folder)
    (folder / "truth.csv").unlink()
    assert np.array_equal(told.tracks["T"].position, boxloc.smooth(folder).tracks["T"].position)


def test_earlier_fits_are_freed_without_the_garbage_collector(tmp_path):
    gc.collect()
    gc.disable()
    try:
        smoothed(tmp_path)
        assert not any(type(one) is PathFit for one in gc.get_objects())
    finally:
        gc.enable()


def test_arrays_with_times():
    time, b = np.repeat(np.arange(50) / 5, 4), [*SQUARE] * 50
    metres = np.linalg.norm(np.transpose(PATH(time)) - [SQUARE[one] for one in b], axis=1)
    network = boxloc.from_arrays(["T"] * 200, b, metres.round(2), anchors=SQUARE, time=time)
    assert_follows(boxloc.smooth(network).tracks["T"], PATH, 0.05)
    with pytest.raises(boxloc.InputError, match="time"):
        boxloc.from_arrays(["T"] * 200, b, metres, anchors=SQUARE, time=time[1:])


@pytest.mark.system
def test_scenes_drawn_at_random_are_seldom_confidently_wrong():
    summaries = [boxloc.smooth(random_scene(seed)).summary for seed in range(1000, 1030)]
    assert np.mean([one["located_share"] for one in summaries]) > 0.85
    assert np.mean([one["confidently_wrong"] or 0 for one in summaries]) < 0.01


@pytest.mark.system
@pytest.mark.parametrize(
    ("name", "rmse"),
    [("lias-100hz", 0.08), ("labyrinth", 0.09), ("plaza2", 0.56), ("intel-office1", 1.0)],
)
def test_real_recordings(data, name, rmse):
    summary = boxloc.smooth(data / "moving" / name).summary
    assert summary["rmse"] < rmse
    assert summary["located_share"] > 0.85 and summary["confidently_wrong"] <= 0.005
