"""A radio's reader on pseudo-terminals, sockets and a real broker."""

import os
import shutil
import socket
import sys
import tty
from contextlib import ExitStack, closing
from unittest.mock import Mock

import pytest
from paho.mqtt.publish import multiple

from boxloc.simulator.output import DIALECTS, Peer
from boxloc.simulator.terminal import SimulatedRadio
from boxloc_node.sources import backlog
from boxloc_node.sources.reader import RadioReader, RadioSpec
from boxloc_node.transport import own_radio
from support.deployment import call, eventually, free_port, need
from support.lan import Lan
from support.radios import start_broker

FLOOD = 20_000
PEERS = [Peer(0, True, 2.0, (0, 0)), Peer(1, True, 3.0, (5, 0))]


def soon(condition):
    return eventually(condition, 30, 0.02)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def read(stack):
    return lambda text: stack.enter_context(closing(RadioReader(RadioSpec.parse(text))))


@pytest.fixture
def terminal(stack):
    """The radio's end, and the device's name."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    for end in (ours, theirs):
        stack.callback(os.close, end)
    return stack.enter_context(os.fdopen(ours, "wb", closefd=False)), os.ttyname(theirs)


@pytest.fixture
def server(stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(30)
    return server, f"tcp://127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def broker(start, tmp_path):
    def broker(*settings):
        process = start_broker(start, tmp_path, port := free_port(), *settings)
        soon(lambda: "running" in process.said)
        return port, process

    return broker


def bursts_of(reader, count):
    bursts = []
    soon(lambda: bursts.extend(one for _, one in reader.take(count)) or len(bursts) >= count)
    return bursts


def subscribed(read, broker, kind, topic, retained=()):
    """A reader, and a function that publishes."""
    port, process = broker("allow_anonymous true", "log_type subscribe", "log_type information")

    def publish(messages):
        multiple(messages, "127.0.0.1", port)

    if retained:
        publish([(*message, 1, True) for message in retained])
    reader = read(f"{kind}:mqtt://127.0.0.1:{port}/{topic}")
    soon(lambda: f" {topic}" in process.said)  # The folder's name may hold the topic too.
    return reader, publish


@pytest.mark.parametrize(("kind", "name"), [("dwm1001", "1A04"), ("mauwb", "T4")])
def test_a_radio_has_one_name_whether_or_not_it_streams_already(kind, name, tmp_path, stack):
    dialect = DIALECTS[kind]
    radio = SimulatedRadio(tmp_path / "radio", b"", dialect.answers(4), has_shell=kind == "dwm1001")
    stack.callback(radio.unplug)
    radio._in_shell = radio._streams = True  # As an earlier run leaves it.
    own = own_radio.OwnRadio(RadioSpec.parse(f"{kind}:{radio.path}"), "")
    stack.callback(own.reader.close)
    sources = []

    def play():
        radio.say(dialect.burst(4, 0, PEERS), with_banner=False)
        sources.extend(burst.source for _, burst in own.reader.take())
        return len(sources) > 10 and own.radio_id

    soon(play)
    assert {*sources, own.wait_for_id()} == {name} and own.reader.driver.skipped == 0


@pytest.mark.parametrize(
    "source", ["tcp", "terminal", pytest.param("mqtt", marks=pytest.mark.system)]
)
def test_a_flood_gets_through_whole(source, read, server, terminal, broker, stack):
    lines = [f"T,A,{number}\n".encode() for number in range(FLOOD)]
    if source == "mqtt":
        reader, publish = subscribed(read, broker, "lines", "flood")
        publish([("flood", line) for line in lines])
    elif source == "tcp":
        reader = read(f"lines:{server[1]}")
        stack.enter_context(server[0].accept()[0]).sendall(b"".join(lines))
    else:
        reader = read(f"lines:{terminal[1]}")
        soon(lambda: reader.has_opened)
        terminal[0].write(b"".join(lines))
        terminal[0].flush()
    assert [burst.ranges[0].metres for burst in bursts_of(reader, FLOOD)] == [*range(FLOOD)]
    assert (reader.dropped, reader.driver.skipped, reader.trouble) == (0, 0, "")


def test_a_second_program_on_the_port_is_noticed(read, terminal, start):
    radio, device = terminal
    reader = read(f"lines:{device}")
    soon(lambda: reader.has_opened)

    def report():
        radio.write(b"T,A,1\n")
        radio.flush()
        return reader.trouble

    soon(lambda: report() or [*reader.take()])
    assert not reader.trouble
    rival = (
        "import os, sys\nport = os.open(sys.argv[1], os.O_NOCTTY)\nwhile True: os.read(port, 99)"
    )
    other = start(sys.executable, "-c", rival, device)
    assert "another program reads this port" in soon(report)
    other.kill()


def test_half_a_line_is_not_joined_to_the_next_connections_first(read, server):
    reader = read(f"lines:{server[1]}")
    for data in (b"T,A,1", b"7\nT,A,2\n"):
        with server[0].accept()[0] as connection:
            connection.sendall(data)
    assert bursts_of(reader, 1)[0].ranges[0].metres == 2 and reader.driver.skipped == 2


def test_a_node_counts_and_tells_what_it_does_not_use(server, stack, monkeypatch, capsys):
    monkeypatch.setattr(own_radio, "_FOREIGN_S", 0.1)
    monkeypatch.setattr(backlog, "MOST_LIVE", 100)
    radio, node = own_radio.OwnRadio(RadioSpec.parse(f"mauwb:{server[1]}"), "pi"), Mock()
    node.radios.carries.return_value = False
    stack.callback(radio.reader.close)
    connection, sent = stack.enter_context(server[0].accept()[0]), []

    def report():
        sent.extend(PEERS)
        connection.sendall(DIALECTS["mauwb"].burst(3, 0, PEERS))
        radio.deliver(node)
        return node.radio_trouble

    assert "--id T3" in soon(report) and "--id T3" in capsys.readouterr().err
    soon(lambda: radio.deliver(node) or node.radio_skipped == len(sent))
    connection.sendall(b"AT+GETCFG=1,1,1,1\r\n" + DIALECTS["mauwb"].burst(3, 0, PEERS) * 60)
    soon(lambda: radio.reader.dropped == 20)
    radio.deliver(node)
    used = [one.args[0] for one in node.observe.call_args_list]
    assert [(*one.ids, *one.reading.value) for one in used] == [("T3", "", 3)] * 50
    assert node.radio_skipped == len(sent) + 70 and "some are lost" in node.radio_trouble


def test_topics_keep_their_tags_apart_and_a_retained_reading_is_counted(read, broker):
    line = DIALECTS["dwm1001"].burst(4, 0, PEERS).strip()
    reader, publish = subscribed(read, broker, "dwm1001", "/tags/+", [("/tags/old", line)])
    publish([("tags/other", line), ("/tags/cart", line), ("/tags/dog", line)])
    assert [burst.source for burst in bursts_of(reader, 2)] == ["cart", "dog"]
    assert reader.driver.skipped == 1


def test_binary_frames_may_be_cut_anywhere_between_messages(read, broker):
    reader, publish = subscribed(read, broker, "linktrack", "tags/+")
    frames = {number: DIALECTS["linktrack"].burst(number, 0, PEERS) for number in (4, 5)}
    cuts = (slice(9), slice(9, None))
    publish([(f"tags/{number}", frame[cut]) for cut in cuts for number, frame in frames.items()])
    assert [burst.source for burst in bursts_of(reader, 2)] == ["N4", "N5"]
    assert reader.driver.skipped == 0


@pytest.mark.system
def test_each_fault_in_the_credentials_gets_its_remedy(read, broker, tmp_path, monkeypatch):
    need("openssl", "mosquitto_passwd")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    names = ("-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1")
    call("openssl", "req", "-x509", "-nodes", "-keyout", key, "-out", certificate, *names)
    call("mosquitto_passwd", "-c", "-b", tmp_path / "users", "ann", "secret")
    port, _ = broker(f"certfile {certificate}", f"keyfile {key}", f"password_file {tmp_path}/users")
    plain = read(f"lines:mqtt://127.0.0.1:{port}/tags")
    soon(lambda: "mqtts://" in plain.trouble)
    reader = read(f"lines:mqtts://ann@127.0.0.1:{port}/tags")
    soon(lambda: "not trusted" in reader.trouble and "BOXLOC_MQTT_CA_FILE" in reader.trouble)
    monkeypatch.setenv("BOXLOC_MQTT_CA_FILE", str(tmp_path / "missing"))
    soon(lambda: "No such file" in reader.trouble and "BOXLOC_MQTT_CA_FILE" in reader.trouble)
    monkeypatch.setenv("BOXLOC_MQTT_CA_FILE", str(certificate))
    monkeypatch.setenv("BOXLOC_MQTT_PASSWORD", "wrong")
    soon(lambda: "refuses us" in reader.trouble and "BOXLOC_MQTT_PASSWORD" in reader.trouble)
    monkeypatch.setenv("BOXLOC_MQTT_PASSWORD", "secret")
    login = {"auth": {"username": "ann", "password": "secret"}, "tls": {"ca_certs": certificate}}
    soon(lambda: multiple([("tags", "T,A,1")], "127.0.0.1", port, **login) or [*reader.take()])
    assert not reader.trouble


@pytest.mark.system
def test_a_broker_that_restarts_is_joined_again(read, start, tmp_path):
    reader = read(f"lines:mqtt://127.0.0.1:{(port := free_port())}/tags")
    for _ in range(2):
        soon(lambda: "Connection refused" in reader.trouble)
        process = start_broker(start, tmp_path, port)
        soon(lambda process=process: "running" in process.said)
        soon(lambda: multiple([("tags", "T,A,1")], "127.0.0.1", port) or not reader.trouble)
        process.kill()


BRIDGE = """import socket, sys, time
server = socket.create_server(("", 4000))
connection, _ = server.accept()
while True:
    connection.sendall(sys.argv[1].encode() + b",A,1\\n")
    time.sleep(0.1)"""
LISTENER = """import sys, time
from boxloc_node.sources.reader import RadioReader, RadioSpec
reader = RadioReader(RadioSpec.parse(sys.argv[1]))
while True:
    print(reader.trouble, *[burst.source for _, burst in reader.take()], flush=True)
    time.sleep(0.2)"""


@pytest.mark.system
@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("ip"), reason="needs root and iproute2")
def test_a_tcp_radio_that_loses_power_is_picked_up_again(start):
    with Lan() as lan:
        radio, host = lan.add_host(), lan.add_host()
        bridge = start(*radio.prefix, sys.executable, "-c", BRIDGE, "BEFORE")
        source = f"lines:tcp://{radio.address}:4000"
        listener = start(*host.prefix, sys.executable, "-c", LISTENER, source)
        soon(lambda: "BEFORE" in listener.said)
        radio.ip("link set eth0 down")  # So that no goodbye gets out.
        bridge.kill()
        soon(lambda: "timed out; check the address, and that it is switched on" in listener.said)
        radio.ip("link set eth0 up")
        start(*radio.prefix, sys.executable, "-c", BRIDGE, "AFTER")
        soon(lambda: "AFTER" in listener.said)
