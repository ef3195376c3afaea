"""The live map in a real browser."""

import signal
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from support.deployment import eventually
from support.live_map import command_with_map, request, served, small_network
from support.page import fact, find, middle_colour, middle_of_map, tile


def pids(url):
    nodes = request(url, "/api/nodes")[1]
    return {node["id"]: int(node["host"].split()[-1]) for node in nodes if node["host"]}


@pytest.mark.system
def test_watch_real_processes_converge_then_kill_and_restart_one(page, tmp_path):
    network = ("paper-grid", "--nodes", "12", "--anchor-count", "4")
    with command_with_map(*network, folder=tmp_path) as (process, url):
        page.goto(url)
        expect(page.locator("#phase")).to_have_text("Converged")
        expect(tile(page, "Located")).to_have_text("12 of 12")
        others = pids(url)
        victim = others.pop("S3")

        find(page, "S3")
        page.keyboard.press("Escape")
        expect(page.locator("#node")).to_be_hidden()
        page.mouse.click(*middle_of_map(page))
        expect(page.locator("#node-id")).to_have_text("S3")
        expect(fact(page, "Runs as")).to_have_text(f"pid {victim}")
        assert middle_colour(page) == "blue"

        page.click("#node-kill")
        expect(fact(page, "Status")).to_have_text("dead")
        expect(tile(page, "Located")).to_have_text("11 of 12")
        expect(page.locator(".fault text").first).to_have_text("kill 1")
        assert middle_colour(page) == "red"
        eventually(lambda: not psutil.pid_exists(victim))

        page.click("#node-restart")
        expect(fact(page, "Status")).to_have_text("located")
        expect(page.locator("#phase")).to_have_text("Converged")
        expect(tile(page, "Located")).to_have_text("12 of 12")
        now = pids(url)
        assert now.pop("S3") != victim
        assert now == others
        assert all(map(psutil.pid_exists, others.values()))

        page.goto("about:blank")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert "Traceback" not in (tmp_path / "stderr.txt").read_text()

    page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(tile(page, "Located")).to_have_text("12 of 12")
    expect(page.locator(".fault title").first).to_contain_text("kill 1")


def test_every_control_reaches_the_network(page, live):
    session, url = live
    page.goto(url)

    page.fill("#share", "25")
    page.click("#cull button")
    expect(page.locator("#legend")).to_contain_text("dead 3")
    page.click("#revive")
    expect(page.locator("#legend")).to_contain_text("dead 0")

    page.click("#partition")
    expect(page.locator("#legend")).to_contain_text("cut link")
    assert len(session.state().apart) == 8
    page.click("#heal")
    expect(page.locator("#legend")).not_to_contain_text("cut link")
    assert not session.state().apart

    find(page, "S1")
    page.click("#node-pause")
    expect(fact(page, "Status")).to_have_text("paused")
    page.get_by_role("button", name="Resume").click()
    expect(fact(page, "Status")).to_have_text("located")

    page.fill("#seed", "5")
    page.select_option("#method", "box-bp")
    page.get_by_role("button", name="Run again").click()
    expect(page.locator("#subtitle")).to_have_text("box-bp · 16 nodes · inproc · seed 5")
    expect(fact(page, "Belief")).to_contain_text("box")
    expect(page.locator(".fault")).to_have_count(0)

    page.fill("#loss", "0.2")
    page.fill("#pace", "0.1")
    eventually(lambda: (session.state().loss, session.state().pace) == (0.2, 0.1))
    expect(page.locator("#loss-value")).to_have_text("20 %")
    page.goto("about:blank")


def test_the_keyboard_alone_kills_a_node(page, live):
    session, url = live
    page.goto(url)
    expect(page.locator("#phase")).to_have_text("Converged")
    page.keyboard.press("p")
    page.keyboard.press("k")
    expect(page.locator("#toast")).to_have_text("Killed S12")
    assert session.snapshot().status["S12"] == "dead"
    page.goto("about:blank")


def test_without_the_token_the_page_only_watches(page, live):
    page.goto(live[1].partition("?")[0])
    expect(tile(page, "Located")).to_have_text("12 of 12")
    expect(page.locator("#no-token")).to_be_visible()
    expect(page.locator("#cull")).to_have_attribute("inert", "")
    with page.expect_download() as download:
        page.get_by_text("Save this run as a report").click()
    assert download.value.path().read_text(encoding="utf-8").startswith("<!doctype html>")
    page.goto("about:blank")


def test_a_lost_connection_is_announced_and_regained(page):
    with served(small_network()) as (_, url):
        page.goto(url)
        expect(page.locator("#phase")).to_have_text("Converged")
        expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator("#offline")).to_be_visible()
    expect(tile(page, "Located")).to_have_text("12 of 12")

    with served(small_network(), port=urlsplit(url).port, seed=3):
        expect(page.locator("#subtitle")).to_contain_text("seed 3")
        expect(page.locator("#offline")).to_be_hidden()
        page.goto("about:blank")
    page.complaints[:] = [text for text in page.complaints if "net::ERR_CONNECTION" not in text]
