"""Headings, bearings and bodies, on the page and in the picture."""

import math
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import boxloc
from boxloc.network.mixed_logs import mixed_log
from boxloc.network.mixtures import MIXTURES
from boxloc.report.scene import whole_run
from support.page import NEXT_FRAME, fact, find, tile

RAY_PIXELS = """(map) => {
    const copy = new OffscreenCanvas(map.width, map.height).getContext("2d");
    copy.drawImage(map, 0, 0);
    const { data } = copy.getImageData(0, 0, map.width, map.height);
    const isViolet = (red, i) => i % 4 === 0 && data[i + 2] > red + 60 && red > data[i + 1] + 25;
    return data.filter(isViolet).length;
}"""


def tracked(name):
    return boxloc.track(mixed_log(replace(MIXTURES[name], seconds=4.0), 0), backend="inproc")


def legend_of(result):
    return [text.get_text() for text in result.plot().axes[0].get_legend().get_texts()]


@pytest.mark.parametrize(
    ("name", "observers"), [("bearings", {"A2", "A3", "A4"}), ("robots", {"S1", "S2", "S3"})]
)
def test_rays_point_at_what_was_seen_from_those_whose_heading_is_known(name, observers):
    result = tracked(name)
    frame = whole_run(result)["records"][-2]["frame"]
    at = {belief["n"]: complex(*belief["at"]) for belief in frame["beliefs"]}
    assert {result.network.ids[a] for a, _, _ in frame["rays"]} == observers
    for a, b, direction in frame["rays"]:
        assert abs(math.remainder(np.angle(at[b] - at[a]) - direction, math.tau)) < 0.2


@pytest.mark.system
def test_a_saved_run_of_bearings_alone_shows_the_same(tmp_path, page):
    result = tracked("bearings")
    assert {"heading", "latest bearing"} <= set(legend_of(result))
    result.save(tmp_path)
    assert whole_run(boxloc.load_result(tmp_path)) == whole_run(result)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#legend")).to_contain_text("headingbearing")
    expect(page.get_by_label("Links")).to_be_hidden()
    assert page.locator("#map").evaluate(RAY_PIXELS) > 100
    page.get_by_label("Bearings").uncheck()
    page.evaluate(NEXT_FRAME)
    assert page.locator("#map").evaluate(RAY_PIXELS) == 0
    find(page, "A2")
    degrees = math.degrees(result.network.headings["A2"])
    expect(fact(page, "Heading")).to_have_text(f"{degrees:.3g}°, given")


@pytest.mark.system
def test_a_body_stands_for_its_radios(tmp_path, page):
    result = tracked("body")
    assert {"located (1)", "radio on a body"} <= set(legend_of(result))
    result.save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    expect(tile(page, "Located")).to_have_text("1 of 1")
    expect(page.locator("#legend")).to_contain_text("located 1ambiguous 0unlocated 0")
    find(page, "S1")
    expect(fact(page, "Heading")).to_contain_text("sigma")
    expect(fact(page, "Radios")).to_have_text("S1a, S1b")
    find(page, "S1b")
    expect(fact(page, "On the body")).to_have_text("S1")
    expect(page.locator("#node-links tr")).to_have_count(4)
