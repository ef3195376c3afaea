import json
import subprocess
import threading

import psutil
import pytest

from support.deployment import BOXLOC, eventually


class Started(psutil.Popen):
    """It collects what it prints: the JSON lines in `positions`, and the rest in `said`."""

    def __init__(self, command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        super().__init__(list(map(str, command)), **pipes, **options)
        self.positions, self.said = [], ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in map(bytes.decode, self.stdout):
            if line.startswith("{") and line.rstrip().endswith("}"):
                self.positions.append(json.loads(line))
            else:
                self.said += line

    def located(self, node=None, after=0):
        found = (one for one in list(self.positions) if one["status"] == "located")
        return [one for one in found if node in (None, one["id"]) and one["time"] > after]

    def ended(self):
        status = self.wait(120)
        self._reader.join()
        return status


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*command, **options):
        started.append(Started(command, cwd=tmp_path, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.ended()


@pytest.fixture
def simulate(start, tmp_path):
    """Starts the simulator in site/, and returns its devices."""

    def simulate(kind, walkers=1):
        simulator = start(BOXLOC, "simulate", kind, "site", "--walkers", walkers, "--seconds", 280)
        eventually(lambda: "boxloc live" in simulator.said, interval=0.05)
        return sorted((tmp_path / "site").glob("radio-*"))

    return simulate
