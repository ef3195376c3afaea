"""`boxloc report`, `boxloc kill` and `boxloc status`."""

import json
import os
from pathlib import Path

import pytest

import boxloc
from boxloc.web import addresses
from boxloc.web.server import serve
from support.live_map import small_network


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for method in ("hybrid", "box-bp"):
        boxloc.run(small_network(), method, "inproc").save(folder / f"with-{method}")
    return folder / "with-hybrid", folder / "with-box-bp"


def test_report_makes_the_same_page_again(command, saved):
    page = saved[1] / "report.html"
    original = page.read_bytes()
    page.unlink()
    assert command("report", saved[1]) == (0, f"{page}\n", "")
    assert page.read_bytes() == original


def test_report_compares_runs_under_their_folders_names(command, saved):
    assert command("report", *saved) == (0, "comparison.html\n", "")
    page = Path("comparison.html").read_text(encoding="utf-8")
    assert '"label":"with-hybrid"' in page
    assert '"label":"with-box-bp"' in page


def test_report_refuses_what_is_no_run_and_never_overwrites_data(command, saved):
    status, _, text = command("report", "nowhere")
    assert status == 2
    assert "nowhere is no saved run" in text
    assert command("report", saved[0], "--out", saved[0] / "positions.csv")[0] == 2
    assert command("report", saved[0], "--out", saved[0] / "positions.csv" / "a.html")[0] == 2


def test_kill_and_status_find_the_only_live_run(command, live):
    session, _ = live
    assert command("kill", "S1,S2") == (0, "Killed 2 nodes: 'S1' and 'S2'\n", "")
    assert "dead      'S1' and 'S2'\n" in command("status")[1]
    assert command("kill", "S1", "--restart") == (0, "Restarted 1 node: 'S1'\n", "")
    assert json.loads(command("status", "--json")[1])["dead"] == ["S2"]
    assert session.snapshot().status["S2"] == "dead"


def test_of_two_live_runs_one_must_be_chosen(command, live):
    session, url = live
    with serve(session, port=0) as other:
        status, _, text = command("kill", "S1")
        assert status == 2
        assert url in text
        assert other.url in text
        assert command("kill", "S1", "--url", other.url)[0] == 0
    status, _, text = command("status", "--url", other.url)
    assert status == 1
    assert "is the run still up?" in text


def test_kill_passes_on_the_servers_reasons(command, live):
    status, _, text = command("kill", "S99")
    assert status == 2
    assert "no node 'S99'" in text
    status, _, text = command("kill", "S1", "--url", live[1].partition("?")[0])
    assert status == 2
    assert "need the token" in text


def test_the_address_is_private_and_does_not_outlive_its_run(command):
    with addresses.announced("http://127.0.0.1:1/?token=secret"):
        (file,) = Path(os.environ["XDG_RUNTIME_DIR"]).rglob("*.url")
        assert file.stat().st_mode & 0o077 == 0
        left_by_a_killed_run = file.read_text()
    file.write_text(left_by_a_killed_run)
    status, _, text = command("status")
    assert status == 1
    assert "no live run" in text
    assert not file.exists()
