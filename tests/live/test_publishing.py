"""Positions as JSON lines, MQTT and NMEA."""

import gc
import json
import os
import socket
import sys
from contextlib import closing
from dataclasses import replace
from functools import reduce
from operator import xor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import boxloc
from boxloc.publishing import home_assistant, json_lines, mqtt, nmea, open_publisher
from boxloc.publishing.nmea import sentences
from boxloc.publishing.position import Position
from boxloc_core.belief import Status
from support.deployment import BOXLOC, call, eventually, free_port, need
from support.moving import circle, write_log
from support.radios import daemon, start_broker

ODD_ID = "a/+#*é"
POSITION = Position(
    1773569730.0,
    ODD_ID,
    np.array([1.0, 2.0]),
    np.array([1.0, 0.0]),
    np.diag([0.04, 0.01]),
    Status.LOCATED,
    (-48.1173, 11.5167),
    0.1,
)


@pytest.fixture
def site():
    return replace(boxloc.load("paper-grid", nodes=1), geo_origin=(48.0, 11.0))


def test_the_sentences():
    lines = sentences(POSITION).split("\r\n")
    assert [line[:-3] for line in lines] == [
        "$GPGGA,101530.00,4807.038000,S,01131.002000,E,1,12,0.026,,M,,M,,",
        "$GPRMC,101530.00,A,4807.038000,S,01131.002000,E,1.94,90.0,150326,,",
        "$GPGST,101530.00,0.100,0.200,0.100,90.0,0.100,0.200,",
        "",
    ]
    assert all(int(line[-2:], 16) == reduce(xor, line[1:-3].encode()) for line in lines[:-1])
    assert ",V," in sentences(POSITION._replace(status=Status.AMBIGUOUS))


@pytest.mark.system
@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
@pytest.mark.parametrize("dim", [2, 3])
def test_gpsd_has_our_error_and_no_altitude(site, start, dim):
    port, gpsd_port = free_port(), free_port()
    spread = np.diag([0.04, 0.01, 0.09][:dim])
    fix = POSITION._replace(position=np.array([1.0, 2.0, 1.5]), covariance=spread)
    with closing(open_publisher(f"nmea:{ODD_ID}@{port}", site)) as server, socket.socket() as watch:
        # Apart from the shared memory of any other gpsd.
        gpsd = ("unshare", "--ipc", daemon("gpsd"), "-N", "-n", "-S", gpsd_port)
        start(*gpsd, f"tcp://127.0.0.1:{port}")
        eventually(lambda: not watch.connect_ex(("127.0.0.1", gpsd_port)), 30, 0.05)
        watch.sendall(b'?WATCH={"enable":true,"json":true}\n')
        watch.setblocking(False)
        lines, reports = watch.makefile("rb"), {}

        def has_reported():
            nonlocal fix
            server.publish(fix := fix._replace(time=fix.time + 0.1))
            reports.update({one["class"]: one for one in map(json.loads, lines)})
            return "GST" in reports and "speed" in reports.get("TPV", ())

        eventually(has_reported, 30, 0.1)
    assert reports["TPV"]["mode"] == 2
    assert reports["TPV"]["eph"] == pytest.approx(2.448 * 0.2, abs=0.01)
    assert (reports["GST"]["lat"], reports["GST"]["lon"]) == (0.1, 0.2)
    assert not {"alt", "altMSL", "altHAE", "epv"} & {*reports["TPV"], *reports["GST"]}


def test_an_nmea_id_that_never_comes_is_told(site, monkeypatch):
    monkeypatch.setattr(nmea, "PATIENCE_S", 0)
    with closing(open_publisher(f"nmea:01D2@{free_port()}", site)) as server:
        server.publish(POSITION._replace(id="tag"))
        assert "'01D2'" in server.trouble and "'tag'" in server.trouble
        for node in ("01D2", "tag"):
            server.publish(POSITION._replace(id=node))
            assert not server.trouble


def test_an_nmea_client_that_stops_reading_is_dropped(site):
    port = free_port()
    with (
        closing(open_publisher(f"nmea:{ODD_ID}@{port}", site)) as server,
        socket.socket() as client,
    ):
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(("127.0.0.1", port))
        listening = (one.laddr for one in psutil.Process().net_connections() if not one.raddr)
        assert ("127.0.0.1", port) in listening
        for _ in range(3000):
            server.publish(POSITION)
        client.settimeout(30)
        assert 0 < client.makefile("rb").read().count(b"GPGGA") < 3000


def test_a_pipe_that_nobody_reads_holds_nothing_up(site, tmp_path, monkeypatch):
    monkeypatch.setattr(json_lines, "BACKLOG", 10)
    monkeypatch.setattr(json_lines, "LAST_WAIT_S", 0.05)
    os.mkfifo(tmp_path / "pipe")
    with closing(open_publisher(f"jsonl:{tmp_path}/pipe", site)) as publisher:
        for _ in range(20):
            publisher.publish(POSITION)
        assert "dropped" in publisher.trouble


def listen(start, port, *flags):
    need("mosquitto_sub")
    return start("mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", "#", "-v", *flags)


def heard_from(publisher, start, port, *flags):
    """Each topic's last text, once all of a node's have come."""
    eventually(lambda: not socket.socket().connect_ex(("127.0.0.1", port)), 30, 0.05)
    listener = listen(start, port, *flags)
    wanted = ("/position {", "/availability online")
    eventually(
        lambda: publisher.publish(POSITION) or all(map(listener.said.count, wanted)), 60, 0.1
    )
    return last_words(listener)


@pytest.mark.system
def test_mqtt_with_discovery_through_a_brokers_restart(site, start, tmp_path):
    port, topic = free_port(), "hall/a%2F%2B%23%2A%C3%A9"
    with closing(open_publisher(f"mqtt://127.0.0.1:{port}/hall", site)) as publisher:
        publisher.publish(POSITION)
        eventually(lambda: "out of reach" in publisher.trouble, 30, 0.05)
        for _ in range(2):
            broker = start_broker(start, tmp_path, port)
            heard = heard_from(publisher, start, port)
            assert heard["hall/status"] == "online"
            assert json.loads(heard[f"{topic}/position"])["id"] == ODD_ID
            configs = {key: json.loads(text) for key, text in heard.items() if "/config" in key}
            assert sorted(key.split("/")[1] for key in configs) == [
                "device_tracker",
                *["sensor"] * 2,
            ]
            assert all(f"{topic}/state" in config.values() for config in configs.values())
            broker.kill()
            broker.ended()


def states_sent(monkeypatch, positions):
    """Of positions that come at 10 Hz."""
    shown, clock = home_assistant.ShownState(), SimpleNamespace()
    monkeypatch.setattr(home_assistant, "time", clock)
    for count, position in enumerate(positions):
        clock.monotonic = lambda count=count: count / 10
        if text := shown.update(position):
            yield json.loads(text)


def test_home_assistant_hears_once_a_second_and_only_of_changes(monkeypatch):
    walk = [POSITION._replace(position=np.array([min(step / 10, 9.5), 2])) for step in range(600)]
    assert [one["x"] for one in states_sent(monkeypatch, walk)] == [*range(10), 9.5]
    jitter = np.random.default_rng(0).normal(0, 0.05, (600, 2))
    rest = [POSITION._replace(position=place) for place in jitter]
    assert len([*states_sent(monkeypatch, rest)]) == 1
    vague = POSITION._replace(covariance=np.eye(2))
    sent = states_sent(monkeypatch, [vague] * 20 + [POSITION] * 20)
    assert [one["gps_accuracy"] for one in sent] == [2.448, 0.49]


@pytest.fixture
def broker(start, tmp_path):
    port = free_port()
    start_broker(start, tmp_path, port)
    eventually(lambda: not socket.socket().connect_ex(("127.0.0.1", port)), 30, 0.05)
    return port


def retain(port, topic, text):
    need("mosquitto_pub")
    call("mosquitto_pub", "-h", "127.0.0.1", "-p", port, "-r", "-t", topic, "-m", text)


def last_words(listener):
    return dict(line.split(" ", 1) for line in listener.said.splitlines())


def test_a_tag_that_a_crash_left_online_is_offline_before_we_are_online(site, start, broker):
    retain(broker, "boxloc/gone/availability", "online")
    retain(broker, "elsewhere/T/availability", "online")
    listener = listen(start, broker)
    eventually(lambda: listener.said.count("online") == 2, 30, 0.05)
    with closing(open_publisher(f"mqtt://127.0.0.1:{broker}", site)) as publisher:
        eventually(lambda: "status online" in listener.said, 30, 0.05)
        assert listener.said.splitlines()[2:] == [
            "boxloc/gone/availability offline",
            "boxloc/status online",
        ]
        publisher.publish(POSITION._replace(id="T"))
        for topic in ("boxloc/status", "boxloc/T/availability"):  # As a late will would.
            retain(broker, topic, "offline")
            eventually(
                lambda topic=topic: f"{topic} online" in listener.said.partition(f"{topic} off")[2],
                30,
                0.05,
            )
    eventually(lambda: last_words(listener)["boxloc/status"] == "offline", 30, 0.05)
    assert last_words(listener)["boxloc/T/availability"] == "offline"


def test_a_tags_leaving_is_not_dropped_with_the_backlog(site, start, broker, monkeypatch):
    listener = listen(start, broker)
    with closing(open_publisher(f"mqtt://127.0.0.1:{broker}", site)) as publisher:
        tag = POSITION._replace(id="T")
        eventually(lambda: publisher.publish(tag) or "availability on" in listener.said, 30, 0.05)
        monkeypatch.setattr(mqtt, "BACKLOG", -1)
        publisher.publish(tag._replace(status=Status.DEAD))
        eventually(lambda: "boxloc/T/availability offline" in listener.said, 30, 0.05)


@pytest.mark.system
def test_ten_thousand_passing_ids_leave_no_memory(site, start, broker, tmp_path):
    targets = f"mqtt://127.0.0.1:{broker}", f"jsonl:{tmp_path}/out", f"nmea:T@{free_port()}"
    publishers = [open_publisher(target, site) for target in targets]
    eventually(publishers[0]._client.is_connected, 30, 0.05)

    def memory_after(ids):
        for number in ids:
            for status in (Status.LOCATED, (Status.DEAD, Status.UNLOCATED)[number % 2]):
                for publisher in publishers:
                    publisher.publish(POSITION._replace(id=str(number), status=status))
            if number % 20 == 19:  # So that none is dropped.
                eventually(lambda: not publishers[0]._client.want_write(), 30, 0.001)
        eventually(publishers[1]._lines.empty, 30, 0.05)
        gc.collect()
        return sys.getallocatedblocks()

    try:
        before = memory_after(range(500))
        assert memory_after(range(500, 10_500)) - before < 1000
    finally:
        for publisher in publishers:
            publisher.close()

    retain(broker, "boxloc/9999/availability", "online")  # Among all that the broker now holds.
    listener = start("mosquitto_sub", "-h", "127.0.0.1", "-p", broker, "-t", "+/9999/availability")
    with closing(open_publisher(targets[0], site)):
        eventually(lambda: "offline" in listener.said, 30, 0.05)


@pytest.mark.system
def test_mqtt_with_tls_and_a_password_from_a_file(site, start, tmp_path, monkeypatch):
    need("openssl", "mosquitto_passwd")
    port, key, certificate = free_port(), tmp_path / "key.pem", tmp_path / "certificate.pem"
    names = ("-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1")
    call("openssl", "req", "-x509", "-nodes", "-keyout", key, "-out", certificate, *names)
    call("mosquitto_passwd", "-c", "-b", tmp_path / "users", "ann", "secret")
    settings = f"certfile {certificate}", f"keyfile {key}", f"password_file {tmp_path}/users"
    start_broker(start, tmp_path, port, *settings)
    monkeypatch.setenv("BOXLOC_MQTT_CA_FILE", str(certificate))
    with closing(open_publisher(f"mqtts://ann@127.0.0.1:{port}", site)) as publisher:
        eventually(lambda: publisher.trouble and "refuses us" in publisher.trouble, 30, 0.05)
    (tmp_path / "password").write_text("secret\n")
    monkeypatch.setenv("BOXLOC_MQTT_PASSWORD_FILE", str(tmp_path / "password"))
    with closing(open_publisher(f"mqtts://ann@127.0.0.1:{port}", site)) as publisher:
        flags = ("--cafile", certificate, "-u", "ann", "-P", "secret")
        assert heard_from(publisher, start, port, *flags)["boxloc/status"] == "online"


def test_readings_can_come_over_mqtt(start, tmp_path):
    need("mosquitto_pub")
    port, log = free_port(), write_log(tmp_path, {"T": circle()}, seconds=0)
    start_broker(start, tmp_path, port)
    source = f"lines:mqtt://127.0.0.1:{port}/uwb/+"
    live = start(BOXLOC, "live", log, "--radio", source, "--publish", "jsonl:-")
    eventually(lambda: not socket.socket().connect_ex(("127.0.0.1", port)), 30, 0.05)
    rows = [line.split(",") for line in (log / "ranges.csv").read_text().splitlines()[1:]]
    lines = "".join(
        json.dumps({"a": a, "b": b, "distance": float(d)}) + "\n" for _, a, b, d in rows
    )
    send = ("mosquitto_pub", "-h", "127.0.0.1", "-p", port, "-t", "uwb/T", "-l")
    eventually(lambda: call(*send, stdin=lines) or live.located(), 60)
    assert live.located()[0]["position"] == pytest.approx(circle()(0), abs=0.3)
