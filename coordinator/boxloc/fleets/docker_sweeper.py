"""Removes the containers and the network of one run, however that run ends.

It is a process of its own that waits for its standard input to close, which also happens when the
run is killed. It goes by the run's label, so it touches nothing else.
"""

import contextlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import docker

RUN_LABEL = "boxloc.run"
PARALLEL_CALLS = 8
_PATIENCE_S = 60
_PAUSE_S = 0.2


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

    def remove(container: str) -> None:
        with contextlib.suppress(docker.errors.APIError):  # It is on its way out by itself.
            api.remove_container(container, force=True)

    give_up_at = None
    with ThreadPoolExecutor(PARALLEL_CALLS) as pool:
        while True:
            containers = [found["Id"] for found in api.containers(all=True, filters=ours)]
            networks = [found["Id"] for found in api.networks(filters=ours)]
            if not containers and not networks:
                return
            list(pool.map(remove, containers))
            for network in networks:
                with contextlib.suppress(docker.errors.APIError):  # Still in use.
                    api.remove_network(network)
            give_up_at = give_up_at or time.monotonic() + _PATIENCE_S
            if time.monotonic() > give_up_at:
                raise TimeoutError("Docker does not let go of them")
            time.sleep(_PAUSE_S)


def _main(run: str) -> None:
    label = f"{RUN_LABEL}={run}"
    sys.stdin.read()
    try:
        _sweep(label)
    except (OSError, docker.errors.DockerException) as error:
        sys.exit(
            f"boxloc could not remove its containers ({error}); find them with "
            f"`docker ps --all --filter label={label}`"
        )


if __name__ == "__main__":
    _main(sys.argv[1])
