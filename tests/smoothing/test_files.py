"""What `boxloc smooth` reads and writes."""

import csv
import json

import numpy as np
import pytest

import boxloc
from support.moving import SIGMA, circle, write_log

PATHS = {"T": circle(), "U": circle(8, 12, 3)}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def tum_text(path, newline="\n"):
    rows = (f"{time} {path(time)[0]} {path(time)[1]} 0 0 0 0 1" for time in np.arange(41) / 2)
    return newline.join(["# timestamp tx ty tz qx qy qz qw", *rows, ""])


@pytest.fixture
def log(tmp_path):
    def measure(time, a, b, metres):
        return metres + 3 * ((time, a, b) == (7, "T", "A2"))

    return write_log(tmp_path, PATHS, measure=measure)


def test_each_reading_has_its_residual(command, log, tmp_path):
    status, printed, _ = command("smooth", log, "--out", "out", "--tum", "--json")
    assert status == 0 and json.loads(printed)["fit"]["readings"] == 41 * 9
    rows = rows_of(tmp_path / "out/residuals.csv")
    assert [*rows[0]] == ["time", "kind", "a", "b", "residual", "suspect"]
    assert [(row["a"], row["b"]) for row in rows] == [
        (row["a"], row["b"]) for row in rows_of(log / "ranges.csv")
    ]
    [wild] = [row for row in rows if row["suspect"] == "true"]
    assert (float(wild["time"]), wild["kind"], wild["b"]) == (7, "range", "A2")
    assert float(wild["residual"]) == pytest.approx(3, abs=4 * SIGMA)
    assert {file.name for file in (tmp_path / "out/tum").iterdir()} == {"T.txt", "U.txt"}


def test_a_saved_fit_opens_whole(command, log, tmp_path):
    (result := boxloc.smooth(log)).save(tmp_path / "out")
    (opened := boxloc.load_result(tmp_path / "out")).save(tmp_path / "again")
    assert np.array_equal(opened.central.suspect, result.central.suspect)
    for name in ("tracks.csv", "residuals.csv", "rivals.csv", "delays.csv", "summary.json"):
        assert (tmp_path / "again" / name).read_text() == (tmp_path / "out" / name).read_text()
    (tmp_path / "out/report.html").unlink()
    assert command("report", "out")[0] == 0 and (tmp_path / "out/report.html").exists()


def test_a_later_run_leaves_no_stale_residuals(command, log, tmp_path):
    assert command("smooth", log, "--out", "out")[0] == 0
    assert command("track", log, "--backend", "inproc", "--out", "out")[0] == 0
    assert not (tmp_path / "out/residuals.csv").exists()


def test_a_log_without_times_is_refused(command):
    status, _, said = command("smooth", "paper-grid")
    assert status == 2 and "boxloc run" in said


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_tum_file_is_the_truth_of_the_only_tag(tmp_path, newline):
    log = write_log(tmp_path, {"T": circle()})
    (file := tmp_path / "groundtruth.txt").write_bytes(tum_text(circle(), newline).encode())
    rmse = boxloc.smooth(boxloc.load(log, truth=file)).summary["rmse"]
    assert rmse == pytest.approx(boxloc.smooth(log).summary["rmse"])


def test_tum_files_of_several_tags_go_by_their_names(log, tmp_path):
    (folder := tmp_path / "mocap").mkdir()
    for node, path in PATHS.items():
        (folder / f"{node}.txt").write_text(tum_text(path))
    rmse = boxloc.smooth(boxloc.load(log, truth=folder)).summary["rmse"]
    assert rmse == pytest.approx(boxloc.smooth(log).summary["rmse"])
    with pytest.raises(boxloc.InputError, match="name it after the node"):
        boxloc.load(log, truth=(folder / "T.txt").rename(tmp_path / "groundtruth.txt"))


def test_a_bad_tum_row_is_named_by_its_line(log, tmp_path):
    (file := tmp_path / "T.txt").write_text(tum_text(circle()) + "21 1 2\n")
    with pytest.raises(boxloc.InputError, match=r"T\.txt, line 43.*--skip-bad-rows"):
        boxloc.load(log, truth=file)
    assert len(boxloc.load(log, truth=file, skip_bad_rows=True).true_paths.time) == 41
