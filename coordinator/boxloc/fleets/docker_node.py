"""One container, from its creation to its end."""

import contextlib
import signal
import sys
import threading
from concurrent.futures import Executor
from typing import Any

import docker

from boxloc.fleets.docker_engine import Engine, explained
from boxloc_node.endings import NO_COORDINATOR

_ENDED_BY_PEOPLE = (0, 128 + signal.SIGINT, 128 + signal.SIGKILL)
_LAST_WORDS = 200
_ACTIONS_OF_AN_END = ["oom", "die"]


class NodeContainer:
    def __init__(self, engine: Engine, starter: Executor, **creation: Any) -> None:
        """Starts it in the background, since Docker takes a good part of a second for each."""
        self._engine, self._api, self._name = engine, engine.api, creation["name"]
        self._ended = threading.Event()
        self.crash = ""
        """How it ended, if that was by an error of its own."""
        self._start = starter.submit(self._create_and_start, creation)

    def has_ended(self) -> bool:
        """Raises what went wrong in starting it."""
        if self._start.done():
            self._start.result()
        return self._ended.is_set()

    def kill(self) -> None:
        if not self._start.cancel():
            self._command("kill")

    def pause(self, *, on: bool) -> None:
        self._command("pause" if on else "unpause")

    def _command(self, action: str) -> None:
        self._start.result()
        # Docker refuses if the container has ended, or is in that state already.
        with explained(f"{action} {self._name}"), contextlib.suppress(docker.errors.APIError):
            getattr(self._api, action)(self._name)

    def _create_and_start(self, creation: dict[str, Any]) -> None:
        with explained(f"start {self._name}"):
            self._engine.pass_on(self._api.create_container(**creation).get("Warnings") or ())
            # Both before the start: when a container ends, Docker removes every trace of it.
            output = self._api.attach(self._name, stream=True)
            filters = {"container": self._name, "event": _ACTIONS_OF_AN_END}
            events = self._api.events(filters=filters, decode=True)
            self._api.start(self._name)
        threading.Thread(target=self._follow, args=(output, events), daemon=True).start()

    def _follow(self, output: Any, events: Any) -> None:
        """Pass on what the node prints, and then learn why it stopped."""
        try:
            with contextlib.closing(output), contextlib.closing(events):
                last_words = ""
                for chunk in output:
                    sys.stderr.write(text := chunk.decode(errors="replace"))
                    last_words = (last_words + text)[-_LAST_WORDS:]
                self.crash = _crash(next(events))
                if NO_COORDINATOR in last_words:
                    self.crash = self._engine.firewall_advice
        except (OSError, StopIteration, docker.errors.DockerException):
            self.crash = "Docker stopped answering"
        finally:
            self._ended.set()


def _crash(event: dict[str, Any]) -> str:
    if event["Action"] == "oom":
        return "its container ran out of memory, so raise --memory"
    status = int(event["Actor"]["Attributes"]["exitCode"])
    return "" if status in _ENDED_BY_PEOPLE else f"its container exited with status {status}"
