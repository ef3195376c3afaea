"""Starts the fork server. It imports little, so that a command can do that before all else."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from boxloc_node import ONE_THREAD

_waiting: list[subprocess.Popen[bytes]] = []


@contextmanager
def fork_server_in_advance() -> Iterator[None]:
    """Let it do its imports while we do ours. It is ended if nobody has taken it."""
    _waiting.append(_start())
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as unused:
                unused.kill()


def take_fork_server() -> subprocess.Popen[bytes]:
    return _waiting.pop() if _waiting else _start()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        # -P, and our own search path: nodes are to import exactly what we did.
        [sys.executable, "-P", "-m", "boxloc_node.processes.fork_server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for us alone; we then end the nodes in order.
    )
