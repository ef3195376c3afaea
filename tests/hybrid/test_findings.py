"""What a run says of wrong anchors, odd radios and ranges that do not fit."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc.bench.coverage import confidently_wrong, ellipse_hits
from boxloc.network.presets import preset

ROOM = {"A1": (0, 0), "A2": (12, 0), "A3": (12, 9), "A4": (0, 9)}
TAGS = {"T1": (3, 2), "T2": (8, 3), "T3": (6, 7), "T4": (10, 6)}
YARD = replace(
    preset("paper-grid", nodes=30, anchors=6, radio_range=32, sigma=0.1, seed=1),
    sigma=None,
    area=None,
    radio_range=None,
)


def run(network):
    result = boxloc.run(network, backend="inproc")
    assert result.summary["converged"]
    return result


def warning(result, pattern):
    [found] = filter(None, (re.search(pattern, text) for text in result.summary["warnings"]))
    return found


def one_tag(anchors, distances, **site):
    return run(
        boxloc.from_arrays(["T"] * len(anchors), list(anchors), distances, anchors=anchors, **site)
    )


def yard_with(added):
    readings = YARD.readings
    return replace(YARD, readings=replace(readings, value=readings.value + added))


def links_of(node):
    return (YARD.readings.a == YARD.numbers[node]) | (YARD.readings.b == YARD.numbers[node])


def test_a_sound_site_has_no_warning_and_says_how_well_it_fits():
    summary = run(YARD).summary
    assert summary["warnings"] == []
    assert summary["fit"]["links"] == len(YARD.links)
    assert summary["fit"]["rms_residual"] == pytest.approx(0.09, abs=0.02)
    assert summary["range_scale"] == summary["range_offset"] == 0


@pytest.mark.parametrize("site", [{}, {"sigma": 0.05}])
@pytest.mark.parametrize(
    "distances", [[11, 11.5, 11.2, 10.9], [15, 15, 15, 15], [3, 3.2, 3.1, 2.9]]
)
def test_ranges_that_no_place_fits_are_said_to_and_by_how_much(distances, site):
    result = one_tag(ROOM, distances, **site)
    assert result.status["T"] == "unlocated"
    assert float(warning(result, r"No place fits .* T: .* up to ([\d.]+) m")[1]) > 2


def test_exact_ranges_that_reach_no_anchor_end_at_once():
    anchors = {"B1": (0, 0), "B2": (240, 20), "B3": (90, 210)}
    result = one_tag(anchors, [13.892, 13.0, 14.318], sigma=0.004)
    assert result.status["T"] == "unlocated"
    assert result.summary["rounds"] < 20
    warning(result, "No place fits")


def test_a_tag_among_low_level_anchors_has_two_heights_without_a_sigma_too():
    result = one_tag({key: (*at, 1.5) for key, at in ROOM.items()}, [8.789, 7.293, 6.602, 8.197])
    modes = result.beliefs[result.network.numbers["T"]].modes
    assert result.status["T"] == "ambiguous"
    assert modes[modes[:, 2].argsort()] == pytest.approx(
        np.array([[7, 5, -0.1], [7, 5, 3.1]]), abs=0.1
    )


@pytest.mark.parametrize("heard", [ROOM, ROOM | TAGS], ids=["anchors alone", "all"])
def test_swapped_corners_of_a_room_leave_its_mirror_image_open(heard):
    places, rng = ROOM | TAGS, np.random.default_rng(0)
    pairs = [(tag, other) for tag in TAGS for other in heard if other < tag]
    ranges = [np.hypot(*np.subtract(places[a], places[b])) + rng.normal(0, 0.03) for a, b in pairs]
    anchors = ROOM | {"A3": ROOM["A4"], "A4": ROOM["A3"]}
    result = run(boxloc.from_arrays(*zip(*pairs, strict=True), ranges, anchors=anchors))
    said = warning(result, "Anchors (.*) are probably swapped; or else (.*):")
    assert set(said.groups()) == {"A1 and A2", "A3 and A4"}
    for tag in ("T1", "T2", "T4"):  # T3 is its own mirror image.
        modes = result.beliefs[result.network.numbers[tag]].modes
        assert result.status[tag] == "ambiguous"
        assert np.linalg.norm(modes - TAGS[tag], axis=1).min() < 0.1


def test_swapped_anchors_among_many_are_named_and_put_right():
    anchors = YARD.anchors.copy()
    anchors[[0, 4]] = anchors[[4, 0]]
    result = run(replace(YARD, anchors=anchors))
    warning(result, "Anchors A1 and A5 are probably swapped:")
    assert result.summary["status"] == {"anchor": 6, "located": 30}
    assert result.summary["rmse"] < 0.15


@pytest.mark.parametrize("metres", [1.0, 12.0])
def test_a_moved_anchor_is_named_with_its_true_place(metres):
    anchors = YARD.anchors.copy()
    anchors[1, 0] += metres
    result = run(replace(YARD, anchors=anchors))
    said = warning(
        result, r"Anchor A2 has probably been moved: its ranges put it at \((.*), (.*?)\)"
    )
    assert np.array(said.groups(), dtype=float) == pytest.approx(YARD.truth[1], abs=0.3)
    assert result.summary["rmse"] < 0.15


def test_a_radio_with_a_large_delay_is_named_and_saved(tmp_path):
    result = run(yard_with(1.5 * links_of("S7")))
    assert float(warning(result, r"large delay .*: S7 \((.*) m\)\.")[1]) == pytest.approx(
        1.5, abs=0.15
    )
    assert result.summary["rmse"] < 0.15
    result.save(tmp_path / "out")
    with (tmp_path / "out" / "delays.csv").open() as file:
        delays = {row["id"]: float(row["delay"]) for row in csv.DictReader(file)}
    assert delays.pop("S7") == pytest.approx(1.5, abs=0.15)
    assert list(delays.values()) == pytest.approx([0] * 35, abs=0.05)
    saved = boxloc.load_result(tmp_path / "out").beliefs
    assert [belief.delay for belief in saved] == [belief.delay for belief in result.beliefs]


def test_a_scale_error_is_measured():
    summary = run(yard_with(0.07 * YARD.readings.value)).summary
    assert summary["range_scale"] == pytest.approx(0.07, abs=0.003)
    assert summary["rmse"] < 0.15


def test_a_scale_that_no_radio_has_is_named_and_kept_where_many_anchors_confirm_it():
    result = run(yard_with(0.4 * YARD.readings.value))
    assert warning(result, "only if they all read (.*?), which no radio does")[1] == "40 % long"
    assert result.summary["status"]["located"] == 30


def test_a_wall_is_allowed_for():
    west = YARD.truth[:, 0] < 20
    result = run(yard_with(0.5 * (west[YARD.readings.a] != west[YARD.readings.b])))
    assert result.summary["rmse"] < 1.3 * run(YARD).summary["rmse"]


@pytest.mark.parametrize("added", [0.25, 0.7])
def test_a_wall_that_is_allowed_for_puts_no_sensor_in_doubt(added):
    network = replace(preset("paper-grid", nodes=30, radio_range=80, sigma=0.1), sigma=None)
    west, readings = network.truth[:, 0] < np.median(network.truth[:, 0]), network.readings
    through = west[readings.a] != west[readings.b]
    result = run(
        replace(network, readings=replace(readings, value=readings.value + added * through))
    )
    assert result.summary["status"]["located"] == 30
    assert not confidently_wrong(result, 0.1).any()
    assert result.links.suspect[west[network.links.a] != west[network.links.b]].all() == (
        added > 0.3
    )


def test_a_reading_of_nonsense_does_no_harm():
    result = run(yard_with(65535.0 * (np.arange(len(YARD.links)) % 50 == 7)))
    assert result.summary["status"] == {"anchor": 6, "located": 30}
    assert result.summary["rmse"] < 0.15


def test_a_spot_where_the_ranges_fit_badly_is_named():
    rng = np.random.default_rng(0)
    count = len(YARD.links)
    result = run(yard_with(links_of("S7") * (rng.random(count) < 0.5) * rng.uniform(1, 9, count)))
    assert warning(result, "The ranges fit badly round (.*?):")[1] == "S7"
    assert not confidently_wrong(result, 0.1).any()


def test_a_group_that_can_flip_is_ambiguous_as_a_group():
    group = {"G1": (15, 2), "G2": (17, 6), "G3": (14, 7), "G4": (18, 3)}
    places = ROOM | TAGS | group
    pairs = [(tag, anchor) for tag in TAGS for anchor in ROOM]
    pairs += [(one, other) for one in group for other in (*group, "T2", "T4") if one < other]
    ranges = [np.hypot(*np.subtract(places[a], places[b])) for a, b in pairs]
    result = run(boxloc.from_arrays(*zip(*pairs, strict=True), ranges, anchors=ROOM, sigma=0.03))
    assert [result.status[node] for node in TAGS | group] == ["located"] * 4 + ["ambiguous"] * 4


def test_a_run_that_is_cut_short_calls_nobody_located():
    result = boxloc.run(YARD, backend="inproc", max_rounds=7)
    assert not result.summary["converged"]
    assert result.summary["status"] == {"anchor": 6, "unlocated": 30}
    warning(result, "ended before that region was checked")


def test_noisy_radios_get_wider_ellipses_that_still_hold():
    noisy = YARD.truth[:, 0] < 15
    there = noisy[YARD.readings.a] | noisy[YARD.readings.b]
    result = run(yard_with(there * np.random.default_rng(0).normal(0, 0.5, len(there))))
    size = np.array([belief.covariance.trace() for belief in result.beliefs])
    sensors = ~YARD.is_anchor
    assert np.median(size[noisy & sensors]) > 4 * np.median(size[~noisy & sensors])
    assert ellipse_hits(result).mean() > 0.8


def test_a_rough_survey_widens_the_ellipses():
    anchors = YARD.anchors + np.random.default_rng(0).normal(0, 0.4, YARD.anchors.shape)
    result = run(replace(YARD, anchors=anchors))
    assert result.summary["status"] == {"anchor": 6, "located": 30}
    assert ellipse_hits(result).mean() > 0.8


def test_a_radio_whose_ranges_are_all_nonsense_is_not_located():
    nonsense = np.random.default_rng(0).uniform(3, 32, len(YARD.links)) - YARD.readings.value
    result = run(yard_with(links_of("S7") * nonsense))
    assert result.summary["status"] == {"anchor": 6, "located": 29, "unlocated": 1}
    warning(result, "No place fits the ranges of sensor S7")


def test_tags_take_no_hint_from_not_hearing_each_other():
    line = {"A": (0, 0), "B": (6, 0), "C": (12, 0)}
    rows = [
        (tag, key, np.hypot(*np.subtract(at, place)))
        for tag, at in TAGS.items()
        for key, place in line.items()
    ]
    result = run(boxloc.from_arrays(*zip(*rows, strict=True), anchors=line, sigma=0.05))
    for tag in TAGS:
        assert result.beliefs[result.network.numbers[tag]].mode_weights == pytest.approx(
            [0.5, 0.5], abs=0.02
        )


def test_an_anchor_to_which_no_range_fits_is_named():
    room = ROOM | {"A5": (6, 0), "A6": (6, 9)}
    rows = [
        (tag, key, np.hypot(*np.subtract(TAGS[tag], at)) + extra * (key == "A5"))
        for tag, extra in (("T1", 1), ("T3", 8))
        for key, at in room.items()
    ]
    result = run(boxloc.from_arrays(*zip(*rows, strict=True), anchors=room, sigma=0.05))
    warning(result, "None of the 2 ranges to anchor A5 fits")
