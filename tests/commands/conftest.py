import signal
import subprocess

import psutil
import pytest

from support.deployment import ROOT, small_site


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder with 4 anchors and 6 sensors."""
    return small_site(tmp_path_factory.mktemp("commands") / "site", 6)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a command in `tmp_path`. What is still running after the test is killed."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    started = []
    # Under nohup the commands would inherit an ignored SIGHUP; a handler is not inherited.
    hang_up = signal.signal(signal.SIGHUP, lambda *_: None)

    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(psutil.Popen(list(map(str, command)), cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    signal.signal(signal.SIGHUP, hang_up)
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()
