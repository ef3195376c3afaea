"""Live runs for the tests of the web server, and plain HTTP to them."""

import json
import re
import signal
import subprocess
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import boxloc
from boxloc.session import open_session
from boxloc.web.server import serve
from support.deployment import BOXLOC, eventually

PATIENCE_S = 120
TOKEN = "sesame"


def small_network():
    return boxloc.load("paper-grid", nodes=12, anchor_count=4)


@contextmanager
def served(network, port=0, **settings):
    """An inproc run that a thread keeps going. Yields the session and its address."""
    stop = threading.Event()

    def drive():
        while not stop.is_set():
            session.step()

    with (
        open_session(network, boxloc.Settings(backend="inproc", **settings)) as session,
        serve(session, "127.0.0.1", port, TOKEN) as server,
    ):
        driver = threading.Thread(target=drive)
        driver.start()
        try:
            yield session, server.url
        finally:
            stop.set()
            driver.join()


@contextmanager
def command_with_map(*arguments, folder):
    """`boxloc run ... --web`, ended by Ctrl-C. Yields the process and the address it printed."""
    log = folder / "stderr.txt"
    command = [BOXLOC, "run", *arguments, "--web", "0", "--out", folder / "out"]
    with log.open("w") as errors:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
    try:
        yield process, eventually(lambda: re.search(r"http://\S+(?=\n)", log.read_text()))[0]
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(PATIENCE_S)


def request(url, route, body=None, token=TOKEN, **headers):
    """GET, or POST `body`. Returns the status and the answer, parsed if it is JSON."""
    connection = HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    if token:
        headers["Authorization"] = f"Bearer {token}"
    text = body if body is None or isinstance(body, bytes) else json.dumps(body)
    try:
        connection.request("GET" if body is None else "POST", route, text, headers)
        response = connection.getresponse()
        is_json = response.headers["Content-Type"] == "application/json"
        return response.status, json.load(response) if is_json else response.read().decode()
    finally:
        connection.close()


def events(url):
    """The server-sent events, each as its name and its data."""
    connection = HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    try:
        connection.request("GET", "/api/events")
        lines = iter(connection.getresponse())
        for line in lines:
            if line.startswith(b"event:"):
                yield line.split()[1].decode(), json.loads(next(lines).removeprefix(b"data:"))
    finally:
        connection.close()
