"""What a run writes, that it opens again whole, and that it harms no other file."""

import csv
import json
import shutil
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import boxloc
from boxloc.storage import check_destination, swap
from support.sites import assert_same_network, measured, write_site

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "saved-run-format-1"
"""Saved by boxloc 0.1.0, less its map and report. Never save it again: users have such folders."""
ANCHORS = {"A": (0, 0), "B": (10, 0), "C": (0, 10)}
SENSORS = {"M": (6, 6), "N": (3, 4), "P": (5, -3), "Q": (8, 3)}
LINKS = "NA NB NC MA MB MC MN PA PB QA QB QC"


@pytest.fixture(scope="module")
def result():
    network = measured(ANCHORS, SENSORS, LINKS, truth=SENSORS)
    return boxloc.run(network, backend="inproc", seed=3, faults=[boxloc.Fault("kill", ["Q"], 2)])


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "out"
    result.save(folder)
    return folder


@pytest.fixture
def earlier(saved, tmp_path, monkeypatch):
    """A saved run of the test's own. Drawing is slow, and is not what these tests are about."""
    monkeypatch.setattr("boxloc.plots.map.save_map", lambda _, path: path.write_text("map"))
    return shutil.copytree(saved, tmp_path / "out")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {name: (folder / name).read_bytes() for name in swap.files_under(folder)}


def run_again(saved):
    return boxloc.run(saved.network, **vars(saved.settings))


def test_positions_and_links(result, saved):
    positions = rows(saved / "positions.csv")
    assert ",".join(positions[0]) == "id,x,y,status,cov_xx,cov_xy,cov_yy"
    assert {row["id"]: row["status"] for row in positions} == result.status
    for row in positions:
        assert [float(row["x"]), float(row["y"])] == result.positions[row["id"]].tolist()
        assert float(row["cov_xy"]) == result.covariances[row["id"]][0, 1]
    links = {row["a"] + row["b"]: row for row in rows(saved / "links.csv")}
    assert ",".join(links["AN"]) == "a,b,distance,residual,suspect"
    assert (links["AN"]["distance"], links["AN"]["suspect"]) == ("5.0", "false")
    assert abs(float(links["AN"]["residual"])) < 0.1


def test_an_ambiguous_node_has_a_row_for_each_place(saved):
    modes = rows(saved / "modes.csv")
    assert [row["id"] for row in modes] == ["P", "P"]
    assert sorted(float(row["y"]) for row in modes) == pytest.approx([-3, 3], abs=0.3)
    assert sum(float(row["weight"]) for row in modes) == pytest.approx(1, abs=0.01)


def test_traffic_adds_up_to_the_summary(saved):
    traffic, totals = rows(saved / "traffic.csv"), json.loads((saved / "summary.json").read_text())
    assert len({(row["round"], row["id"]) for row in traffic}) == len(traffic)
    for kind in ("published", "delivered"):
        assert sum(int(row[kind]) for row in traffic) == totals["bytes"][kind] > 0
    assert {row["tcp"] for row in traffic} == {""}


def test_boxes_keep_every_digit(earlier):
    result = boxloc.run(measured(ANCHORS, {"N": (3, 4)}), "guaranteed", "inproc")
    result.save(earlier)
    boxes = [
        [[float(row[f"{axis}_{side}"]) for axis in "xy"] for side in ("lo", "hi")]
        for row in rows(earlier / "boxes.csv")
        if row["id"] == "N"
    ]
    assert boxes == result.beliefs[result.network.numbers["N"]].boxes.tolist()


def test_degrees_in_give_degrees_and_geojson_out(earlier, tmp_path):
    # At 50° north, 0.0001° is 11.123 m of latitude and 7.170 m of longitude.
    site = write_site(
        tmp_path / "site",
        ranges="a,b,distance\nN,A,13.234\nN,B,18.148\nN,C,23.372",
        anchors="id,Longitude,Latitude\nA,-8,50\nB,-7.9997,50\nC,8°0'0\"W,50.0003",
    )
    boxloc.run(site, backend="inproc").save(earlier)
    row = rows(earlier / "positions.csv")[-1]
    assert (float(row["x"]), float(row["y"])) == pytest.approx((7.17, 11.12), abs=0.05)
    assert (float(row["lon"]), float(row["lat"])) == pytest.approx((-7.9999, 50.0001), abs=1e-6)
    feature = json.loads((earlier / "positions.geojson").read_text())["features"][-1]
    assert feature["properties"]["id"] == "N"
    assert feature["geometry"]["coordinates"] == [float(row["lon"]), float(row["lat"])]


def test_projected_coordinates_lose_no_precision(earlier):
    far = np.array([654_321.125, 9_876_543.25])
    anchors = {node: far + place for node, place in ANCHORS.items()}
    boxloc.run(measured(anchors, {"N": far + 3}, sigma=0.001), backend="inproc").save(earlier)
    row = rows(earlier / "positions.csv")[-1]
    assert [float(row["x"]), float(row["y"])] == pytest.approx(far + 3, abs=0.001, rel=0)


def test_no_id_becomes_a_formula_or_a_path(earlier):
    ids = ["=SUM(A1)", "+1", "-A1", "@x", "'=", "#3", "../../up", "<b>$\\frac$", 'a,"b', "-7"]
    network = boxloc.from_arrays(ids[1:], ids[:-1], np.arange(1.0, len(ids)))
    boxloc.run(network, backend="inproc", max_rounds=3).save(earlier)
    for table in earlier.rglob("*.csv"):
        cells = {row[key] for row in rows(table) for key in row.keys() & {"id", "a", "b"}}
        assert not [cell for cell in cells - {"-7"} if cell[0] in "=+-@"]
    assert boxloc.load_result(earlier).network.ids == network.ids
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_saved_run_opens_whole_and_repeats(result, saved):
    opened = boxloc.load_result(saved)
    assert_same_network(opened.network, result.network)
    assert (opened.settings, opened.summary) == (result.settings, result.summary)
    for field in ("beliefs", "history"):
        found, expected = ([asdict(item) for item in getattr(r, field)] for r in (opened, result))
        np.testing.assert_equal(found, expected)
    np.testing.assert_equal(run_again(opened).estimates, result.estimates)


def test_a_run_of_format_1_still_opens_and_runs():
    opened = boxloc.load_result(FORMAT_1)
    for row in rows(FORMAT_1 / "positions.csv"):
        assert opened.positions[row["id"]].tolist() == [float(row["x"]), float(row["y"])]
        assert opened.status[row["id"]] == row["status"]
    assert set(opened.status.values()) == {"anchor", "located", "ambiguous", "dead"}
    assert opened.settings.faults == (boxloc.Fault("kill", "Q", 2),)
    assert opened.history[-1].round == opened.summary["rounds"]
    assert any(event.action == "kill" for record in opened.history for event in record.events)
    again = run_again(opened)
    assert (again.status["N"], again.status["Q"]) == ("located", "dead")
    assert again.positions["N"] == pytest.approx(opened.positions["N"], abs=0.2)


@pytest.mark.parametrize("name", ["run.json", "summary.json", "history.npz"])
def test_a_damaged_run_is_named(name, earlier):
    (earlier / name).write_bytes((earlier / name).read_bytes()[:100])
    with pytest.raises(boxloc.InputError, match=name):
        boxloc.load_result(earlier)


def test_a_later_format_is_neither_read_nor_replaced(earlier):
    (earlier / "run.json").write_text('{"boxloc": "9.0", "format": 2}')
    for attempt in (boxloc.load_result, check_destination):
        with pytest.raises(boxloc.InputError, match="upgrade boxloc"):
            attempt(earlier)


def test_a_rerun_replaces_its_own_files_only(result, earlier):
    for name in ("notes.txt", "input/notes.txt"):
        (earlier / name).write_text("mine")
    inode = earlier.stat().st_ino
    replace(result, network=replace(result.network, truth=None)).save(earlier)
    assert not (earlier / "input/truth.csv").exists()
    assert contents(earlier)["notes.txt"] == contents(earlier)["input/notes.txt"] == b"mine"
    assert earlier.stat().st_ino == inode
    assert not list(earlier.glob(".*"))


def test_other_peoples_folders_are_refused(result, earlier, tmp_path):
    (earlier / "positions.geojson").write_text("mine")
    site = write_site(tmp_path / "site")
    before = contents(tmp_path)
    for folder, message in [
        (site, "input files"),
        (tmp_path, "not empty"),
        (site / "ranges.csv" / "out", "not a folder"),
        (earlier, "not from the earlier run"),
    ]:
        with pytest.raises(boxloc.InputError, match=message):
            result.save(folder)
    assert contents(tmp_path) == before


def test_a_run_may_repeat_in_place_but_not_overwrite_its_inputs(earlier):
    check_destination(earlier, boxloc.load(earlier))
    for changed in ({"sigma": 0.3}, {"anchors": earlier / "positions.csv"}):
        with pytest.raises(boxloc.InputError, match="is an input"):
            check_destination(earlier, boxloc.load(earlier, **changed))


def test_a_failed_save_leaves_the_earlier_run(result, earlier, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = contents(earlier)
    monkeypatch.setattr("boxloc.plots.map.save_map", full_disk)
    with pytest.raises(boxloc.BoxlocError, match="No space left"):
        replace(result, summary=result.summary | {"seed": 4}).save(earlier)
    assert contents(earlier) == before


@pytest.mark.parametrize("moves", [0, 1, 5])
def test_a_save_cut_off_after_its_commit_is_completed_on_opening(
    moves, result, earlier, monkeypatch
):
    calls, move = count(), Path.replace

    def failing(source, target):
        if next(calls) >= moves:
            raise KeyboardInterrupt
        return move(source, target)

    later = replace(
        result, network=replace(result.network, truth=None), summary=result.summary | {"seed": 4}
    )
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", failing)
        later.save(earlier)
    opened = boxloc.load_result(earlier)
    assert (opened.summary["seed"], opened.network.truth) == (4, None)
