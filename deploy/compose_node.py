"""Start the node of compose.radio.yaml: compose_node.py COORDINATOR [FLAGS of boxloc-node]."""

import contextlib
import os
import socket
import sys
import time
from pathlib import Path

AVAHI = "/run/avahi-daemon/socket"
MOUNTED = ("BOXLOC_MQTT_PASSWORD_FILE", "BOXLOC_MQTT_CA_FILE")
GIVE_UP_S = 60
RETRY_S = 2


def ask_avahi(name: str) -> str | None:
    """The image knows no .local names, but the host's Avahi does."""
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as avahi:
        avahi.settimeout(10)
        avahi.connect(AVAHI)
        avahi.sendall(f"RESOLVE-HOSTNAME-IPV4 {name}\n".encode())
        if (reply := avahi.makefile().readline()).startswith("+"):
            return reply.split()[-1]
    with contextlib.suppress(OSError):  # Some sites have .local in their DNS.
        return socket.gethostbyname(name)
    return None


def wait_for(name: str) -> str:
    if address := ask_avahi(name):
        return address
    print(
        f"warning: {name} is not found, but is asked for again; switch it on, start avahi-daemon "
        "on this machine, or set COORDINATOR to its address",
        file=sys.stderr,
    )
    while not (address := ask_avahi(name)):
        time.sleep(RETRY_S)
    return address


def is_null(device: Path) -> bool:
    return device.stat().st_rdev == Path(os.devnull).stat().st_rdev


def main(coordinator: str, *flags: str) -> None:
    if flags[1].endswith(":/dev/radio") and is_null(Path("/dev/radio")):
        sys.exit("error: there is no radio; set DEVICE to a serial device, or SOURCE to an address")
    os.environ.update({name: f"/run/{name}" for name in MOUNTED if os.environ.get(name)})
    host, colon, port = coordinator.partition(":")
    if host.lower().rstrip(".").endswith(".local"):
        # The address may change, so the node gives up, and the restart asks again.
        coordinator, flags = wait_for(host) + colon + port, ("--give-up", str(GIVE_UP_S), *flags)
    os.execvp("boxloc-node", ["boxloc-node", "--coordinator", coordinator, *flags])


if __name__ == "__main__":
    main(*sys.argv[1:])
