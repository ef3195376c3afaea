"""The entry point of compose.yaml's coordinator: its arguments go on to `boxloc coordinator`."""

import contextlib
import fcntl
import math
import os
import sys
from pathlib import Path

NETWORK, OUT, KEYS, JOIN = map(Path, ("/network", "/out", "/keys", "/join"))
ONCE_LOCK = JOIN / "once"
COMPOSE_FILE = Path("/compose.yaml")
IMAGE_USER = (10001, 10001)
SENSORS_PER_ANCHOR = 4


def main() -> None:
    leave_root()
    containers = int(os.environ["NODES"])
    arguments = [*network_arguments(containers), *sys.argv[1:]]
    share_join_key()
    share_out_sensors(arguments, containers)
    arguments += ["--key", str(KEYS / "coordinator.key"), "--out", str(OUT)]
    if os.environ["ONCE"].lower() in ("0", "no", "false"):
        published = f"127.0.0.1:{os.environ['PORT']}"
        arguments += ["--web", "--web-host", "live-map", "--web-shown-as", published]
        ONCE_LOCK.unlink(missing_ok=True)
    else:
        lock_until_exit()
    os.execvp("boxloc", ["boxloc", "coordinator", *arguments])


def leave_root() -> None:
    """Become the person at the host, so that the results are theirs."""
    uid, gid = host_user()
    for path in (KEYS, JOIN, *KEYS.iterdir(), *JOIN.iterdir()):
        os.chown(path, uid, gid)
    if OUT.stat().st_uid == 0 and not any(OUT.iterdir()):
        os.chown(OUT, uid, gid)
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)


def host_user() -> tuple[int, int]:
    for owned in (OUT.stat(), COMPOSE_FILE.stat()):
        if owned.st_uid:
            return owned.st_uid, owned.st_gid
    _, root_on_the_host, *_ = Path("/proc/self/uid_map").read_text().split()
    return IMAGE_USER if root_on_the_host == "0" else (0, 0)  # Rootless Docker's root is the user.


def network_arguments(containers: int) -> list[str]:
    """The user's folder, or a preset with as many nodes as there are containers."""
    if not NETWORK.is_char_device():
        return [str(NETWORK)]
    from boxloc.network.presets import PAPER_ANCHORS

    anchors = min(max(4, containers // SENSORS_PER_ANCHOR), PAPER_ANCHORS)
    sensors = max(containers - anchors, 1)
    return [os.environ["PRESET"], "--nodes", str(sensors), "--anchor-count", str(anchors)]


def share_join_key() -> None:
    from boxloc.cli.coordinator import keygen

    keygen(KEYS, if_missing=True)
    (JOIN / "join.key").write_bytes((KEYS / "join.key").read_bytes())


def lock_until_exit() -> None:
    """By this lock, a node that starts late or is restarted can tell that the run is over."""
    lock = os.open(ONCE_LOCK, os.O_CREAT | os.O_WRONLY, 0o644)
    os.set_inheritable(lock, True)
    fcntl.flock(lock, fcntl.LOCK_EX)


def share_out_sensors(arguments: list[str], containers: int) -> None:
    """Tell each container how many sensors to be: one, unless the network outnumbers them."""
    import typer

    from boxloc.cli.input_flags import reads_network
    from boxloc.cli.terminal import warn
    from boxloc.fleets.kernel_limits import neighbour_table_warning
    from boxloc.network.model import Network

    app = typer.Typer()

    @app.command(context_settings={"ignore_unknown_options": True, "allow_extra_args": True})
    @reads_network
    def count(network: Network) -> None:
        each = math.ceil(len(network) / max(containers, 1))
        (JOIN / "count").write_text(f"{each}\n")
        if each > 1:
            warn(
                f"{len(network)} nodes share {containers} containers; for one container each, "
                f"set NODES={len(network)}"
            )
        if shortage := neighbour_table_warning(min(containers, len(network)), len(network.links)):
            warn(shortage)

    # The coordinator is about to meet the same mistake, and to explain it.
    with contextlib.suppress(Exception):
        app(arguments, standalone_mode=False)


if __name__ == "__main__":
    main()
