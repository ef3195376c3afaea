"""A live run on a small disk of its own, which fills up."""

import contextlib
import json
import os
import signal
import socket
import time

import pytest

import boxloc
from support.deployment import BOXLOC, call, eventually
from support.moving import circle, write_log

pytestmark = [pytest.mark.system, pytest.mark.skipif(os.geteuid() != 0, reason="needs root")]


@pytest.fixture
def disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    call("mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk)
    yield disk
    call("umount", "--lazy", disk)


def fill(disk):
    with contextlib.suppress(OSError):
        (disk / "filler").write_bytes(bytes(9_000_000))


class Site:
    def __init__(self, start, tmp_path):
        log = write_log(tmp_path, {"T": circle()}, seconds=0)
        lines = (log / "ranges.csv").read_text().splitlines(keepends=True)[1:]
        self.burst = "".join(line.split(",", 1)[1] for line in lines)
        with socket.create_server(("127.0.0.1", 0)) as server:
            radio = f"lines:tcp://127.0.0.1:{server.getsockname()[1]}"
            targets = ("--publish", "jsonl:-", "--publish", "jsonl:disk/all.jsonl")
            self.live = start(BOXLOC, "live", log, "--radio", radio, "--out", "disk/out", *targets)
            self.radio = server.accept()[0]

    def range_until(self, condition, tags="T"):
        data = "".join(self.burst.replace("T", tag) for tag in tags).encode()
        eventually(lambda: self.radio.sendall(data) or condition(), 60, 0.05)

    def stop(self):
        self.live.send_signal(signal.SIGINT)
        assert self.live.ended() == 130
        self.radio.close()
        assert "Traceback" not in self.live.said


@pytest.mark.parametrize("gets_room", [False, True])
def test_it_stops_the_recording_and_not_the_publishing(disk, start, tmp_path, gets_room):
    site, tracks = Site(start, tmp_path), disk / "out/tracks.csv"
    site.range_until(lambda: tracks.exists() and "located" in tracks.read_text())
    growing = [tracks, disk / "all.jsonl", *disk.glob("out/**/ranges.csv")]
    fill(disk)
    written = [path.read_bytes() for path in growing]
    site.range_until(lambda: "not recorded" in site.live.said and "full disk" in site.live.said)
    since = time.time()
    site.range_until(lambda: len(site.live.located("U", since)) > 30, tags="TU")
    if gets_room:
        (disk / "filler").unlink()
        site.range_until(lambda: ",U," in tracks.read_text(), tags="TU")
        site.range_until(lambda: '"U"' in (disk / "all.jsonl").read_text(), tags="TU")
    site.stop()

    assert "The recording in disk/out lacks" in site.live.said
    assert len(growing) == 4
    for path, before in zip(growing, written, strict=True):
        assert path.read_bytes().startswith(before) and path.read_bytes().endswith(b"\n")
    assert all(map(json.loads, (disk / "all.jsonl").read_text().splitlines()))
    assert {*boxloc.load_result(disk / "out").tracks} == {*("TU" if gets_room else "T")}
    [kept] = (disk / "out/recordings").iterdir()
    assert boxloc.load(kept).is_anchor.sum() == 4


def test_a_run_starts_on_it_and_leaves_the_earlier_run(disk, start, tmp_path):
    log = write_log(tmp_path, {"V": circle()}, seconds=2)
    replay = (BOXLOC, "track", log, "--backend", "inproc", "--out", disk / "out")
    call(*replay)
    fill(disk)
    failed = start(*replay)
    assert failed.ended() == 1 and "make room" in failed.said and "Traceback" not in failed.said
    site = Site(start, tmp_path)
    site.range_until(lambda: "not recorded" in site.live.said and site.live.located())
    site.stop()
    assert [*boxloc.load_result(disk / "out").tracks] == ["V"]
