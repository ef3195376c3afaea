"""Removes the containers and the network of one run, however that run ends.

It is a process of its own that waits for its standard input to close, which also happens when the
run is killed. It goes by the run's label, so it touches nothing else.
"""

import contextlib
import subprocess
import sys
import time
from typing import Any

import docker

RUN_LABEL = "boxloc.run"
_PATIENCE_S = 60
_PAUSE_S = 0.2
_QUIET_S = 1.0
"""Docker goes on making what the run had asked for just before it was killed."""


def start_sweeper(run: str) -> subprocess.Popen[bytes]:
    """Leaving the process's `with` block sweeps, and waits until that is done."""
    return subprocess.Popen(
        [sys.executable, "-P", __file__, run],  # By path, which spares it importing boxloc.
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Out of Ctrl-C's reach.
    )


def _sweep(label: str) -> None:
    api, ours = docker.from_env().api, {"label": label}
    found_at, give_up_at = time.monotonic(), None
    while time.monotonic() < found_at + _QUIET_S:
        containers = [found["Id"] for found in api.containers(all=True, filters=ours)]
        networks = [found["Id"] for found in api.networks(filters=ours)]
        if containers or networks:
            _remove(api, containers, networks)
            found_at = time.monotonic()
            give_up_at = give_up_at or found_at + _PATIENCE_S
            if found_at > give_up_at:
                raise TimeoutError("Docker does not let go of them")
        time.sleep(_PAUSE_S)


def _remove(api: Any, containers: list[str], networks: list[str]) -> None:
    # One at a time: when many leave a network at once, the engine can lose count of them, and
    # then never removes that network (moby issue 42119).
    for container in containers:
        with contextlib.suppress(docker.errors.APIError):  # It is on its way out by itself.
            api.remove_container(container, force=True)
    for network in networks:
        with contextlib.suppress(docker.errors.APIError):  # Still in use.
            for endpoint in api.inspect_network(network)["Containers"].values():
                if not containers:  # So the endpoint has outlived its container.
                    api.disconnect_container_from_network(endpoint["Name"], network, force=True)
            api.remove_network(network)


def _main(run: str) -> None:
    label = f"{RUN_LABEL}={run}"
    sys.stdin.read()
    try:
        _sweep(label)
    except (OSError, docker.errors.DockerException) as error:
        sys.exit(
            f"boxloc could not remove its containers ({error}); find them with "
            f"`docker ps --all --filter label={label}`, and then remove its network with "
            f"`docker network prune --filter label={label}`"
        )


if __name__ == "__main__":
    _main(sys.argv[1])
