"""The Docker daemon, with a remedy for each way in which it can fail us."""

import logging
import math
import socket
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import docker

from boxloc.errors import BoxlocError, InputError
from boxloc.settings import Settings

_CALL_TIMEOUT_S = 180
_LEAST_CPUS = 0.01
_LEAST_MEMORY = 32 << 20


class Engine:
    def __init__(self) -> None:
        self._warned: set[str] = set()
        self._lock = threading.Lock()
        self._subnet = ""
        try:
            self.api = docker.from_env(timeout=_CALL_TIMEOUT_S).api
        except docker.errors.DockerException as error:
            if "Permission denied" in str(error):
                why = "this user may not use Docker; join the group `docker`"
            else:
                why = "the Docker daemon does not answer; start it or correct DOCKER_HOST"
            raise BoxlocError(f"{why}, or use --backend process") from None

    def require_image(self, image: str) -> None:
        with explained(f"look for the image {image!r}"):
            try:
                self.api.inspect_image(image)
            except docker.errors.NotFound:
                raise BoxlocError(
                    f"Docker has no image {image!r}; name another with --image, or build it in "
                    f"boxloc's source folder: docker build --file deploy/Dockerfile --tag {image} ."
                ) from None

    def make_bridge(self, name: str, labels: dict[str, str]) -> str:
        """Make a network with no way out, and return this host's address on it."""
        with explained("make a network"):
            made = self.api.create_network(name, driver="bridge", internal=True, labels=labels)
            addresses = self.api.inspect_network(name)["IPAM"]["Config"][0]
        self.pass_on([made.get("Warning")])
        gateway: str = addresses["Gateway"]
        self._subnet = addresses["Subnet"]
        try:
            socket.create_server((gateway, 0)).close()
        except OSError:
            raise BoxlocError(
                "containers cannot reach this process, as Docker runs rootless, in a virtual "
                "machine or on another host; use `docker compose up`, or --backend process"
            ) from None
        return gateway

    @property
    def firewall_advice(self) -> str:
        return (
            "its container cannot reach this host, most likely because of the host's firewall; "
            f"let TCP in from Docker's networks (`sudo ufw allow from {self._subnet}`), or use "
            "`docker compose up`"
        )

    def pass_on(self, warnings: Iterable[str | None]) -> None:
        """The engine drops a limit that the kernel lacks, as --memory on a Pi, and only warns."""
        for warning in filter(None, warnings):
            self.warn(f"Docker says: {warning}")

    def warn(self, text: str) -> None:
        """Once, though every container may cause it."""
        with self._lock:
            if text not in self._warned:
                self._warned.add(text)
                logging.getLogger("boxloc").warning("warning: %s", text)

    def confinement(self, network: str, limits: dict[str, int]) -> Any:
        return self.api.create_host_config(
            network_mode=network,
            auto_remove=True,
            read_only=True,
            cap_drop=["ALL"],
            security_opt=["no-new-privileges"],
            **limits,
        )

    def close(self) -> None:
        self.api.close()


def container_limits(settings: Settings) -> dict[str, int]:
    limits = {}
    if settings.cpus is not None:
        if not _LEAST_CPUS <= settings.cpus < math.inf:
            raise InputError(f"--cpus {settings.cpus:g}: give {_LEAST_CPUS} or more, such as 0.25")
        limits["nano_cpus"] = round(settings.cpus * 1e9)
    if settings.memory is not None:
        try:
            memory = docker.utils.parse_bytes(settings.memory)
        except (docker.errors.DockerException, ValueError, OverflowError):
            memory = 0
        if memory < _LEAST_MEMORY:
            raise InputError(
                f"--memory {settings.memory}: give {_LEAST_MEMORY >> 20}m or more, such as 128m"
            )
        limits["mem_limit"] = limits["memswap_limit"] = memory
    return limits


@contextmanager
def explained(action: str) -> Iterator[None]:
    try:
        yield
    except docker.errors.APIError as error:
        raise BoxlocError(f"Docker could not {action}: {error.explanation}") from None
    except (OSError, docker.errors.DockerException) as error:
        raise BoxlocError(f"Docker could not {action}: {error}; is it still running?") from None
