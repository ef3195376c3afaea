"""Many sensors on one machine: processes forked from one that has done the imports.

A fork takes milliseconds and shares most of its memory. No child outlives its parent.
"""

import ctypes
import gc
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator

from boxloc_node.endings import Failure, Stopped
from boxloc_node.processes.warm_up import warm_up
from boxloc_node.transport.host import HostConfig, serve

_PR_SET_PDEATHSIG = 1
_GOODBYES_S = 5.0


def exit_status(config: HostConfig) -> int:
    """Play a sensor in this process, and say how that ended."""
    try:
        serve(config)
    except Failure as failure:
        print(f"boxloc-node: {failure}", file=sys.stderr)
        return failure.status
    except Stopped as stop:
        return stop.status
    return 0


class ForkedNodes:
    def __init__(self) -> None:
        self._children: dict[int, HostConfig] = {}
        self._libc = ctypes.CDLL(None)
        warm_up()
        gc.collect()

    def spawn(self, config: HostConfig) -> int:
        gc.freeze()  # Or each child's collector would touch, and so copy, the shared pages.
        parent = os.getpid()
        if pid := os.fork():
            self._children[pid] = config
            return pid
        status = 1
        try:
            self._detach_from_parent(parent)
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

    def stop_all(self) -> None:
        """Give each child a moment to say goodbye."""
        for pid in self._children:
            os.kill(pid, signal.SIGTERM)
        until = time.monotonic() + _GOODBYES_S
        while self._children and time.monotonic() < until:
            if not list(self.reap()):
                time.sleep(0.02)

    def kill_all(self) -> None:
        for pid in self._children:
            os.kill(pid, signal.SIGKILL)
        for _ in self.reap(wait=True):
            pass

    def _detach_from_parent(self, parent: int) -> None:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.closerange(3, 64)  # The parent's pipes must close when the parent does.
        if sys.platform == "linux":
            self._libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
