"""The page and the picture of moving nodes, over a floor plan."""

import json
import subprocess

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import boxloc
from support.deployment import BOXLOC
from support.moving import circle, write_log
from support.page import NEXT_FRAME, fact, find, middle_colour, tile

PLAN = (0, 160, 0)


@pytest.fixture
def log(tmp_path):
    folder = write_log(tmp_path, {"T": circle()}, seconds=12)
    Image.new("RGB", (40, 40), PLAN).save(folder / "plan.png")
    (folder / "network.toml").write_text(
        '[floor_plan]\nimage = "plan.png"\nextent = [0, 0, 23, 22]\n'
    )
    return folder


def test_the_report_plays_time_over_the_floor_plan(log, tmp_path, page):
    boxloc.track(log, backend="inproc").save(tmp_path / "out")
    (log / "plan.png").unlink()
    boxloc.load_result(tmp_path / "out").save(tmp_path / "again")
    picture = np.array(Image.open(tmp_path / "again/map.png").convert("RGB"), dtype=int)
    assert (picture[..., 1] > picture[..., 0] + 30).mean() > 0.3
    page.goto((tmp_path / "again/report.html").as_uri())
    expect(tile(page, "Time")).to_have_text("12 s")
    page.get_by_label("Links").uncheck()
    assert middle_colour(page) == "green"
    find(page, "T")
    for moment, time in (("4", 1.5), ("21", 10)):
        page.locator("#slider").fill(moment)
        page.evaluate(NEXT_FRAME)
        shown = fact(page, "Position").inner_text().removesuffix(" m")
        assert json.loads(f"[{shown}]") == pytest.approx(circle()(time), abs=0.7)


@pytest.mark.system
def test_the_live_map_plays_to_the_end(log, tmp_path, page):
    command = [BOXLOC, "track", log, "--speed", "3", "--web", "0", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            page.goto(next(line for line in run.stderr if "http" in line).split()[-1])
            expect(tile(page, "Time")).to_have_text("12 s")
            find(page, "T")
            expect(fact(page, "Status")).to_have_text("located")
            page.keyboard.press("Escape")
            page.get_by_label("Trails").uncheck()
            page.goto("about:blank")
        finally:
            run.kill()


def test_a_floor_plan_that_is_no_image_is_named(log, command):
    (log / "plan.png").write_text("not a picture")
    status, _, said = command("check", log)
    assert status == 2 and "network.toml" in said and "plan.png" in said


def test_the_report_of_a_smoothed_flight_charts_its_fit(tmp_path, page):
    anchors = {"A1": (0, 0, 0), "A2": (20, 0, 6), "A3": (20, 20, 0), "A4": (0, 20, 6)}
    log = write_log(tmp_path, {"T": circle(10, 10, 5, 1, 2.0)}, anchors | {"A5": (10, 10, 9)})
    boxloc.smooth(log).save(tmp_path / "out")
    page.goto((tmp_path / "out/report.html").as_uri())
    expect(page.locator("#residuals").get_by_text("41 readings")).to_have_count(5)
    for title in ("Uncertainty (sigma)", "Height, while located"):
        expect(page.locator("figure", has_text=title)).to_be_visible()
