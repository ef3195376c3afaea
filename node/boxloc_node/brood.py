"""Many sensors on one machine: processes forked from one that has done the imports.

A fork takes milliseconds and shares most of its memory. No child outlives its parent.
"""

import ctypes
import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator

from boxloc_node.host import HostConfig, serve
from boxloc_node.rehearsal import rehearse
from boxloc_node.uplink import Refused

_PR_SET_PDEATHSIG = 1


def exit_status(config: HostConfig) -> int:
    """Play a sensor in this process, and say how that ended."""
    try:
        serve(config)
    except Refused as refusal:
        print(f"boxloc-node: {refusal}", file=sys.stderr)
        return 2
    return 0


class Brood:
    def __init__(self) -> None:
        self._children: dict[int, HostConfig] = {}
        self._libc = ctypes.CDLL(None)
        rehearse()
        gc.collect()
        gc.freeze()  # Or each child's collector would touch, and so copy, the shared pages.

    def spawn(self, config: HostConfig) -> int:
        parent = os.getpid()
        if pid := os.fork():
            self._children[pid] = config
            return pid
        status = 1
        try:
            self._leave_nest(parent)
            status = exit_status(config)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(status)

    def reap(self, *, wait: bool = False) -> Iterator[tuple[int, HostConfig, int]]:
        """The pid, config and exit code (negative for a signal) of each child that has ended."""
        while self._children:
            pid, status = os.waitpid(-1, 0 if wait else os.WNOHANG)
            if pid == 0:
                return
            if pid in self._children:
                yield pid, self._children.pop(pid), os.waitstatus_to_exitcode(status)

    def kill_all(self) -> None:
        for pid in self._children:
            os.kill(pid, signal.SIGKILL)
        for _ in self.reap(wait=True):
            pass

    def _leave_nest(self, parent: int) -> None:
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        os.closerange(3, 64)  # The parent's pipes must close when the parent does.
        if sys.platform == "linux":
            self._libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
