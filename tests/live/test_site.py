"""A live site as a process: edits while it runs, a crash, and the page of the docs."""

import json
import math
import os
import re
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import boxloc
from boxloc.network.workshop import ANCHORS, Mishap, Workshop
from support.deployment import BOXLOC, BOXLOC_NODE, ROOT, call, eventually, free_port, need
from support.radios import start_broker
from support.workshop import rows_of, write_site

pytestmark = pytest.mark.system

PALLET = (4.0, 3.0, 0.15)
ZONE = {"type": "Polygon", "coordinates": [[[3, 2], [5, 2], [5, 4], [3, 4]]]}


@contextmanager
def ranging(process, anchors):
    """It feeds the process a resting pallet's ranges to those anchors."""
    stop, rng = threading.Event(), np.random.default_rng(0)

    def feed():
        with suppress(OSError):
            while not stop.wait(0.1):
                for anchor, place in anchors.items():
                    metres = math.dist(PALLET, place) + rng.normal(0, 0.02)
                    process.stdin.write(f"T5,{anchor},{metres:.3f}\n".encode())
                process.stdin.flush()

    (thread := threading.Thread(target=feed)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("is_cluster", [False, True], ids=["one machine", "cluster"])
def test_edits_count_at_once_and_broken_ones_do_not(is_cluster, start, tmp_path):
    site, out = tmp_path / "site", tmp_path / "out"
    site.mkdir()

    def write_anchors(shift, *more):
        rows = [f"{node},{x + shift},{y},{z}" for node, (x, y, z) in ANCHORS.items()]
        (site / "anchors.csv").write_text("\n".join(["id,x,y,z", *rows[:5], *more]) + "\n")

    def shows(place=PALLET, **fields):
        def fits(one):
            return math.dist(one["position"], place) < 0.15 and fields.items() <= one.items()

        since = time.time()
        eventually(lambda: live.poll() or any(map(fits, live.located("T5", since))), 60, 0.05)
        assert live.poll() is None, live.said

    write_anchors(0)
    flags = site, "--out", out, "--publish", "jsonl:-"
    if is_cluster:
        address = f"127.0.0.1:{free_port()}"
        live = start(BOXLOC, "coordinator", "--live", *flags, "--listen", address)
        node = "--coordinator", address, "--id", "T5", "--radio", "lines:-"
        radio = start(BOXLOC_NODE, *node, stdin=subprocess.PIPE)
    else:
        radio = live = start(BOXLOC, "live", *flags, "--radio", "lines:-", stdin=subprocess.PIPE)
    with ranging(radio, {node: ANCHORS[node] for node in [*ANCHORS][:5]}):
        eventually(lambda: live.located("T5"), 60, 0.05)
        assert len(live.positions[-1]["velocity"]) == 3
        (site / "heights.csv").write_text("id,z\nT1,1.9\nT5,0.15\n")
        shows(name="T5", zones=[], velocity=pytest.approx([0, 0], abs=1))
        (site / "nodes.csv").write_text("id,name\nT5,Pallet\n")
        (site / "zones.geojson").write_text(
            json.dumps({"properties": {"name": "Bay"}, "geometry": ZONE})
        )
        shows(name="Pallet", zones=["Bay"])
        write_anchors(-10, "A6,1,two,3")
        eventually(lambda: "anchors.csv, line 7" in live.said, 60, 0.05)
        shows(zones=["Bay"])
        write_anchors(-10, "A6,1,2,3")
        shows((-6.0, 3.0, 0.15), zones=[])
        eventually(lambda: "leave" in (out / "events.csv").read_text(), 60, 0.05)
        live.send_signal(signal.SIGINT)
        assert live.ended() == 130
    assert "was taken up" in live.said and "Traceback" not in live.said
    assert [row["event"] for row in rows_of((out / "events.csv").read_text())] == ["enter", "leave"]
    assert len(boxloc.load_result(out).network) == 7
    # Each recording has the anchors that its readings were used with.
    kept = sorted(out.glob("recordings/*"), key=lambda one: (one / "ranges.csv").stat().st_mtime)
    sites = [(one.dim, one.anchors[0, 0]) for one in map(boxloc.load, kept)]
    assert sites == [(3, 0.3), (2, 0.3), (2, -9.7)]


def test_the_history_outlives_a_kill_and_a_restart(start, tmp_path):
    write_site(tmp_path / "site", Workshop().log(1, 0))
    ends = []
    for flags in ([], ["--no-recording"]):
        arguments = "site", "--radio", "lines:-", "--out", "out", "--publish", "jsonl:-", *flags
        live = start(BOXLOC, "live", *arguments, stdin=subprocess.PIPE)
        with ranging(live, ANCHORS):
            first = eventually(lambda live=live: live.located("T5"), 60, 0.05)[0]["time"]

            def stored(first=first):
                with suppress(AssertionError):
                    return rows_of(call(BOXLOC, "history", tmp_path / "out", "--from", first + 1))

            last = eventually(stored, 60)[-1]
            live.kill()
            live.ended()
        ends.append(last["time"])
    for end in ends:
        [row] = rows_of(call(BOXLOC, "history", tmp_path / "out", "--at", end))
        assert [row[key] for key in ("name", "status", "zones")] == [
            "Pallet",
            "located",
            "Assembly",
        ]
        assert math.dist([float(row[axis]) for axis in "xyz"], PALLET) < 0.1
    assert (tmp_path / "out/events.csv").read_text().count("enter") == 1
    assert len([*tmp_path.glob("out/recordings/*")]) == 1


def test_a_moved_anchor_reaches_the_file_the_terminal_and_mqtt(start, tmp_path):
    need("mosquitto_sub")
    log = Workshop((Mishap("A2", 0, move=(1.5, 0)),), tags=("T1", "T3"), rate=2).log(60, 0)
    (tmp_path / "log").write_text("".join(write_site(tmp_path / "site", log)))
    start_broker(start, tmp_path, port := free_port())
    eventually(
        lambda: (
            not subprocess.run(
                ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(port), "-t", "x", "-m", "x", "-r"]
            ).returncode
        ),
        30,
    )
    listener = start("mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", "#", "-v")
    eventually(lambda: listener.said, 30)
    flags = "--out", "out", "--publish", f"mqtt://127.0.0.1:{port}"
    live = start(BOXLOC, "live", "site", "--radio", "lines:log", *flags)
    assert live.ended() == 0 and "'A2' is not where it is listed" in live.said
    eventually(lambda: "boxloc/status offline" in listener.said, 30)
    pairs = (line.split(" ", 1) for line in listener.said.splitlines())
    heard = {topic: json.loads(text) for topic, text in pairs if text.startswith("{")}
    [row] = [one for one in rows_of((tmp_path / "out/events.csv").read_text()) if one["id"] == "A2"]
    assert row["event"] == heard["boxloc/A2/event"]["event"] == heard["boxloc/A2/health"]["health"]
    assert math.dist(heard["boxloc/A2/health"]["position"], (13.5, 0.3)) < 0.3
    assert heard["boxloc/A1/health"]["health"] == "healthy"
    assert heard["boxloc/T1/event"]["name"] == "Forklift"
    assert (
        heard["homeassistant/sensor/boxloc-A2/health/config"]["state_topic"] == "boxloc/A2/health"
    )


def test_the_docs_lead_from_unsurveyed_anchors_to_a_room_in_home_assistant(start, tmp_path):
    need("mosquitto_sub")
    page = (ROOT / "docs/site.md").read_text()
    port, path = free_port(), f"{BOXLOC.parent}:{os.environ['PATH']}"
    page = page.replace("localhost:1883", f"127.0.0.1:{port}").replace("--web", "--web 0")
    page = page.replace("-h localhost -p 1883", f"-h 127.0.0.1 -p {port}")
    simulate, coverage, survey, live, room, history = re.findall(r"```sh\n(.*?)```", page, re.S)
    start_broker(start, tmp_path, port)

    def begin(line, words):
        process = start("bash", "-c", f"exec {line}", env=os.environ | {"PATH": path})
        eventually(lambda: words in process.said, 60, 0.05)
        return process

    begin(simulate, "boxloc live")
    call("bash", "-ec", coverage + survey, cwd=tmp_path, PATH=path)
    assert (tmp_path / "planning/coverage.png").exists()
    surveyed = rows_of((tmp_path / "site/anchors.csv").read_text())
    places = np.array([[float(row["x"]), float(row["y"])] for row in surveyed])
    assert np.abs(places - [place[:2] for place in ANCHORS.values()]).max() < 0.3
    begin(live, "The ")
    config, state = (json.loads(one) for one in call("bash", "-ec", room, PATH=path).splitlines())
    assert (config["device"]["name"], config["state_topic"]) == ("Pallet", "boxloc/T5/state")
    assert state[re.search(r"value_json\.(\w+)", config["value_template"])[1]] == "Assembly"
    eventually((tmp_path / "site-out/history.sqlite").exists, 60, 0.05)
    assert eventually(
        lambda: "Pallet" in call("bash", "-c", f"{history}true", cwd=tmp_path, PATH=path), 60
    )
