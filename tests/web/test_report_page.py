"""report.html, opened from a file in a real browser."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

import boxloc
from boxloc.report.replay import render_report
from support.page import fact, find, middle_colour, middle_of_map, tile
from support.showcase import ENDS_THE_SCRIPT, HOSTILE, showcase
from support.sites import measured


@pytest.fixture
def show(page, tmp_path):
    def show(*results):
        path = tmp_path / "report.html"
        path.write_text(render_report(results), encoding="utf-8")
        page.goto(path.as_uri())
        expect(page.locator("main")).to_be_visible()

    return show


def test_it_fetches_nothing_and_has_no_controls(page, show):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    show(showcase())
    assert [url.rpartition("/")[2] for url in fetched if url[:5] != "data:"] == ["report.html"]
    expect(page.locator("#controls")).to_be_hidden()
    expect(page.locator("#summary")).to_contain_text("Bytes delivered7.2 kB")
    expect(page.locator("#settings")).to_contain_text("Round limit200")
    expect(page.locator("text.bound")).to_have_text("Cramér-Rao bound 0.12 m")


def test_hostile_ids_show_as_text(page, show):
    show(showcase())
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("#warnings li")).to_have_text(f"Look at {HOSTILE}.")
    for node in (HOSTILE, ENDS_THE_SCRIPT):
        find(page, node)
        expect(page.locator("#node-id")).to_have_text(node)
        page.mouse.move(*middle_of_map(page))
        expect(page.locator("#tip")).to_have_text(f"{node} · located")
    find(page, "A1")
    expect(page.locator("#node-links")).to_contain_text(HOSTILE)
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_a_nodes_panel_has_its_traffic_and_residuals(page, show):
    show(showcase())
    find(page, HOSTILE)
    expect(fact(page, "Error")).to_have_text("1 m")
    expect(fact(page, "Bytes out")).to_have_text("300 B")
    expect(fact(page, "Bytes in")).to_have_text("900 B")
    # 10 m were measured, and the estimate at (8, 7) is 10.63 m from A1.
    expect(page.locator("#node-links .suspect td")).to_have_text(["A1", "10.00 m", "⚠ −0.63 m"])
    find(page, "torn")
    expect(fact(page, "Places")).to_have_text("14.00, 4.00 (60 %) 14.00, -4.00 (40 %)")
    expect(page.locator("#legend")).to_contain_text("other place")
    expect(page.locator("#legend")).to_contain_text("suspect link 1")


def test_a_box_is_drawn_where_it_lies(page, show):
    """It reaches 3 m to the right of its node and 2 m to the left; it is 2 m high."""
    show(showcase())
    page.uncheck("#layer-links")
    metre = (page.locator("#surface").bounding_box()["height"] - 60) / 24  # y is from -4 to 20
    for east, colour in [(2.6, "blue"), (-2.6, None)]:
        find(page, ENDS_THE_SCRIPT)
        page.keyboard.press("Escape")
        x, y = middle_of_map(page)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - east * metre, y - 0.5 * metre)
        page.mouse.up()
        assert middle_colour(page) == colour


def test_a_large_map_can_be_dragged_zoomed_and_clicked(page, show):
    """From 300 nodes on, a drag slides the last picture instead of painting anew."""
    show(boxloc.run(boxloc.load("paper-grid", nodes=300), backend="inproc", max_rounds=1))
    find(page, "A1")
    page.keyboard.press("Escape")
    x, y = middle_of_map(page)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    page.mouse.down()
    page.mouse.move(x - 90, y + 60, steps=3)
    page.mouse.up()
    page.mouse.click(x - 90, y + 60)
    expect(page.locator("#node-id")).to_have_text("A1")
    expect(page.locator("#map")).to_have_css("transform", "none")


def test_the_slider_and_the_keys_replay_earlier_rounds(page, show):
    show(showcase())
    find(page, "gone")
    expect(fact(page, "Status")).to_have_text("dead")
    page.keyboard.press(",")
    expect(fact(page, "Status")).to_have_text("located")
    page.fill("#slider", "0")
    expect(fact(page, "Status")).to_have_text("unlocated")
    expect(tile(page, "RMSE")).to_contain_text("7 m")
    page.click("#play")
    expect(page.locator("#shown")).to_have_text("Round 2 of 2")
    expect(page.locator("#play")).to_have_text("Play")


def test_several_runs_are_compared(page, show):
    first = showcase()
    second = replace(first, summary=first.summary | {"method": "nbp", "rmse": 0.3})
    show(first, second)
    expect(page.locator("#comparison .best")).to_have_text(["0.3 m"])
    expect(page.locator(".chart").first.locator(".series")).to_have_count(2)
    page.get_by_label("run 2").check()
    expect(page.locator("#subtitle")).to_contain_text("nbp")


def test_a_3d_network_without_truth_shows_heights_and_no_error(page, show):
    anchors = {"A": (0, 0, 0), "B": (9, 0, 0), "C": (0, 9, 0), "D": (4, 4, 6)}
    result = boxloc.run(measured(anchors, {"S": (3, 2, 2)}), backend="inproc")
    show(result)
    find(page, "S")
    expect(fact(page, "Position")).to_contain_text(f", {result.positions['S'][2]:.2f} m")
    expect(page.locator(".chart:visible")).to_have_count(2)


def test_it_fits_a_phone_and_follows_the_dark_theme(page, show):
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    show(showcase(), showcase())
    find(page, HOSTILE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(13, 17, 23)")
    page.click("#theme")
    expect(page.locator("body")).to_have_css("background-color", "rgb(242, 244, 248)")
