"""The `boxloc-node` command. It uses argparse, since a node is to stay small."""

import argparse
import math
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from boxloc_node import ONE_THREAD
from boxloc_node.endings import Stopped, stop_on_signals

if TYPE_CHECKING:
    from boxloc_node.transport.host import HostConfig

_EXAMPLES = """examples:
  boxloc-node --coordinator 127.0.0.1 --count 109
  boxloc-node --coordinator pi0.local --key join.key --id A7
  boxloc-node --coordinator pi0.local --key join.key --radio linktrack:/dev/ttyUSB0
"""


def main() -> None:
    try:
        stop_on_signals()
        sys.exit(_run(_parser()))
    except Stopped as stop:
        sys.exit(stop.status)


def _run(parser: argparse.ArgumentParser) -> int:
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)  # Before numpy is imported, which is why the imports are late.
    from boxloc_node.processes.forking import exit_status
    from boxloc_node.transport.sockets import raise_descriptor_limit

    try:
        configs = _configs(arguments)
    except ValueError as error:
        parser.exit(2, f"boxloc-node: {error}\n")
    raise_descriptor_limit()
    return exit_status(configs[0]) if len(configs) == 1 else _supervise(configs)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="boxloc-node",
        description="Be a sensor in the network of a `boxloc coordinator`, which may start later.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--coordinator", required=True, metavar="HOST[:PORT]", help="where the coordinator listens")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--id", default="", help="the sensor to be (default: the coordinator picks one)")
    which("--number", type=int, help="the same, by its place in the network, from 0")
    which("--count", type=int, default=1, metavar="K", help="be K sensors, one process each")
    add(
        "--key",
        type=Path,
        metavar="FILE",
        help="join.key from `boxloc keygen`, needed beyond loopback (default: the text in "
        "$BOXLOC_JOIN_KEY)",
    )
    add("--radio", metavar="KIND:SOURCE", help="the radio to read, for `boxloc coordinator --live`")
    add("--pattern", metavar="TEXT", help="the shape of a `lines` radio's lines: '{b}: {distance}'")
    add("--advertise", metavar="HOST", help="this host's address, as its neighbours reach it")
    add(
        "--port",
        type=int,
        default=0,
        help="the first port to publish on (default: any)",
    )
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="MODULE:NAME",
        help="allow the coordinator to ask for this method of your own",
    )
    add(
        "--give-up",
        type=float,
        default=math.inf,
        metavar="SECONDS",
        help="exit when the coordinator is out of reach for this long (default: never)",
    )
    add(
        "--while-locked",
        type=Path,
        metavar="FILE",
        help="wait for a coordinator only while FILE is locked, as by `flock FILE boxloc "
        "coordinator ...`; after that, exit with status 0",
    )
    return parser


def _configs(arguments: argparse.Namespace) -> list["HostConfig"]:
    from boxloc_node.methods import find_method
    from boxloc_node.sources.reader import RadioSpec
    from boxloc_node.transport.host import HostConfig
    from boxloc_node.transport.keys import Key, open_key
    from boxloc_node.transport.sockets import Address

    if arguments.count < 1 or not 0 <= (arguments.number or 0) < 1 << 32:
        raise ValueError("--count must be at least 1, and --number at least 0")
    if not 0 <= arguments.port <= (1 << 16) - arguments.count:
        raise ValueError(f"--port {arguments.port} is no port; choose one from 1 to 65535")
    if arguments.radio and (arguments.count > 1 or arguments.number is not None):
        raise ValueError("a radio belongs to one node; leave out --count and --number")
    for plugin in arguments.plugin:
        find_method(plugin)
    if arguments.key:
        key = Key.read(arguments.key, "join")
    elif text := os.environ.get("BOXLOC_JOIN_KEY"):
        key = Key.from_text(text, "join", "$BOXLOC_JOIN_KEY")
    else:
        key = open_key("join")
    radios = RadioSpec.parse_all([arguments.radio] if arguments.radio else [], arguments.pattern)
    first = HostConfig(
        coordinator=Address.parse(arguments.coordinator),
        key=key,
        id=arguments.id,
        number=arguments.number,
        advertise=arguments.advertise,
        port=arguments.port,
        plugins=tuple(arguments.plugin),
        give_up_s=arguments.give_up,
        while_locked=arguments.while_locked,
        radio=radios[0] if radios else None,
    )
    return [replace(first, port=first.port and first.port + k) for k in range(arguments.count)]


def _supervise(configs: list["HostConfig"]) -> int:
    """Run a process for each config. Killed ones come back, as under systemd or Compose."""
    from boxloc_node.processes.forking import ForkedNodes

    children, worst = ForkedNodes(), 0
    try:
        for config in configs:
            children.spawn(config)
        for _, config, code in children.reap(wait=True):
            if code == -signal.SIGKILL:
                children.spawn(config)
            else:
                worst = max(worst, code)
    except Stopped:
        children.stop_all()
        raise
    finally:
        children.kill_all()
    return worst
