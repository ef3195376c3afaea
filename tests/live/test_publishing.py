"""Positions as JSON lines, MQTT and NMEA."""

import json
import os
import socket
from contextlib import closing
from dataclasses import replace
from functools import reduce
from operator import xor

import numpy as np
import psutil
import pytest

import boxloc
from boxloc.publishing import json_lines, open_publisher
from boxloc.publishing.nmea import sentences
from boxloc.publishing.position import Position
from boxloc_core.belief import Status
from support.deployment import BOXLOC, call, eventually, free_port, need
from support.moving import circle, write_log
from support.radios import start_broker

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
        "$GPGGA,101530.00,4807.038000,S,01131.002000,E,1,12,1.0,0.00,M,0.0,M,,",
        "$GPRMC,101530.00,A,4807.038000,S,01131.002000,E,1.94,90.0,150326,,",
        "$GPGST,101530.00,0.100,0.200,0.100,90.0,0.100,0.200,0.000",
        "",
    ]
    assert all(int(line[-2:], 16) == reduce(xor, line[1:-3].encode()) for line in lines[:-1])
    assert ",V," in sentences(POSITION._replace(status=Status.AMBIGUOUS))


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
    return dict(line.split(" ", 1) for line in listener.said.splitlines())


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
            assert all(f"{topic}/position" in config.values() for config in configs.values())
            broker.kill()
            broker.ended()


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
