"""Telling a tag that moved from one that stood, in a table with or without times."""

from dataclasses import replace

import numpy as np
import pytest

import boxloc
from boxloc_core.model.kinds.rssi import PathLoss
from support.small_sites import CASES, solved, warned

ANCHORS = {"A": (0, 0), "B": (16, 0), "C": (16, 11), "D": (0, 11)}
ROWS = 60
SHARE = np.linspace(0, 1, ROWS)[:, None]
STILL = np.tile([5.0, 4.0], (ROWS, 1))


def laps(count):
    angle = 2 * np.pi * count * SHARE
    return [8, 5] + 4 * np.hstack([np.cos(angle), np.sin(angle)])


def blocked(*links):
    """Someone stands in the way of each in turn."""
    return 2.0 * (np.arange(ROWS)[:, None] // 14 == np.arange(4)) * np.isin(np.arange(4), links)


def ranges_of(path, rng, sigma=0.1):
    lengths = np.linalg.norm(path[:, None] - list(ANCHORS.values()), axis=2)
    return lengths + rng.normal(0, sigma, lengths.shape)


def table(ranges, order="time"):
    """`ranges` has the shape (tags, rows, anchors)."""
    axes = (0, 2, 1) if order == "anchor" else (1, 0, 2)
    tag, row, anchor, distance = (
        one.transpose(axes).ravel() for one in (*np.indices(np.shape(ranges)), np.abs(ranges))
    )
    time = row if order == "timed" else None
    heard = np.array(list(ANCHORS))[anchor]
    return boxloc.from_arrays(tag, heard, distance, anchors=ANCHORS, time=time)


def moved(network):
    return [network.ids[number] for number in np.flatnonzero(network.motion.moved)]


def test_a_tag_that_walks_a_loop_without_times_is_not_located():
    case = CASES / "moving-without-times-located"
    result = solved(boxloc.load(ranges=case / "log.csv", anchors=case / "anchors.csv"))
    assert result.status["cart"] == "unlocated"
    assert "sensor cart moved" in warned(result) and "Add a column `time`" in warned(result)


PATHS = {
    "loop": laps(1),
    "fast laps": laps(17.3),
    "line": [2, 2] + SHARE * [3, 1],
    "away from all": [20, 14] + SHARE * [20, 15],
    "put elsewhere": np.where(SHARE < 0.8, STILL, [9, 8]),
    "anywhere": np.random.default_rng(1).random((ROWS, 2)) * [16, 11],
}


@pytest.mark.parametrize("order", ["time", "anchor", "timed"])
@pytest.mark.parametrize("path", PATHS)
def test_the_one_that_moved_is_found_on_any_path(path, order):
    rng = np.random.default_rng(0)
    ranges = [ranges_of(one, rng) for one in (STILL, PATHS[path], STILL + 3)]
    assert moved(table(ranges, order)) == ["1"]


def test_a_wide_table_shows_it_too(tmp_path):
    ranges = ranges_of(laps(1), np.random.default_rng(0))
    rows = ["cart," + ",".join(f"{one:.2f}" for one in row) for row in ranges]
    (tmp_path / "ranges.csv").write_text("\n".join(["tag,A,B,C,D", *rows]))
    places = [f"{node},{x},{y}" for node, (x, y) in ANCHORS.items()]
    (tmp_path / "anchors.csv").write_text("\n".join(["id,x,y", *places]))
    assert moved(boxloc.load(tmp_path)) == ["cart"]


TROUBLES = {
    "heavy tails": lambda ranges, rng: ranges + 0.1 * rng.standard_cauchy(ranges.shape),
    "outliers": lambda ranges, rng: ranges + 5 * (rng.random(ranges.shape) < 0.2),
    "two links blocked": lambda ranges, rng: ranges + blocked(0, 2),
    "each link blocked": lambda ranges, rng: ranges + blocked(0, 1, 2, 3),
}


@pytest.mark.parametrize("order", ["time", "timed"])
@pytest.mark.parametrize("trouble", TROUBLES)
def test_tags_that_stand_raise_no_alarm(trouble, order):
    rng = np.random.default_rng(0)
    ranges = [TROUBLES[trouble](ranges_of(STILL, rng), rng) for _ in range(30)]
    assert not moved(table(ranges, order))


def test_rows_that_were_sorted_by_distance_are_no_walk():
    rng = np.random.default_rng(0)
    assert not moved(table(np.sort([ranges_of(STILL, rng, 0.4) for _ in range(10)], axis=1)))


def test_fading_is_no_walk():
    rng = np.random.default_rng(0)
    network = table([ranges_of(STILL, rng, 0.0)])
    readings = network.readings
    fading = 7 * np.sin(np.arange(len(readings)) / 30 + readings.a + readings.b)
    readings = replace(readings, value=-40 - 20 * np.log10(readings.value) + fading)
    for sigma_db, is_moved in ((6.0, False), (2.0, True)):
        heard = replace(network, readings=readings, path_loss=PathLoss(-40, 2, sigma_db))
        assert bool(moved(heard)) == is_moved


def test_real_logs_without_their_times(data):
    for name in ("moving/labyrinth", "dwm1001-tunnel", "tiers-still", "umich-uwb-nlos"):
        network = boxloc.load(data / name)
        network = replace(network, readings=replace(network.readings, time=None))
        assert len(moved(network)) == name.startswith("moving")
