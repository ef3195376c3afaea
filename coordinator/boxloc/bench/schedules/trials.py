"""One random schedule, in one process or on real ones."""

import contextlib
import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import psutil

from boxloc.bench.coverage import confidently_wrong, ellipse_hits
from boxloc.bench.schedules.random_faults import random_faults, random_network
from boxloc.faults import Fault
from boxloc.network.presets import PAPER_SIGMA
from boxloc.session import open_session
from boxloc.settings import Settings
from boxloc.storage import Result, load_result, write_network
from boxloc_core.arrays import Bools
from boxloc_core.belief import Status

HUNG_AFTER_S = 600.0
_NODE = (sys.executable, "-c", "from boxloc_node.cli import main; main()")
_COORDINATOR = (sys.executable, "-m", "boxloc", "coordinator")


def _none() -> Bools:
    return np.zeros(0, bool)


@dataclass(frozen=True, eq=False)
class ScheduleTrial:
    hung: bool = True
    converged: bool = False
    trouble: str = "hung"
    located: Bools = field(default_factory=_none)
    """By surviving sensor."""
    hits: Bools = field(default_factory=_none)
    """By located sensor, as is `wrong`."""
    wrong: Bools = field(default_factory=_none)

    @classmethod
    def of(cls, result: Result) -> "ScheduleTrial":
        statuses = [belief.status for belief in result.beliefs]
        survivors = [status for status in statuses if status not in (Status.DEAD, Status.ANCHOR)]
        wrong = confidently_wrong(result, PAPER_SIGMA)
        return cls(
            hung=False,
            converged=result.summary["converged"],
            trouble=f"{wrong.sum()} confidently wrong. {' '.join(result.summary['warnings'])}",
            located=np.array([status is Status.LOCATED for status in survivors], bool),
            hits=ellipse_hits(result),
            wrong=wrong,
        )


def simulated(seed: int) -> ScheduleTrial:
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    settings = Settings(backend="inproc", seed=seed, faults=random_faults(network, rng))
    give_up_at = time.monotonic() + HUNG_AFTER_S
    with open_session(network, settings) as session:
        while not session.settled:
            if time.monotonic() > give_up_at:
                return ScheduleTrial()
            session.step()
        return ScheduleTrial.of(session.finish())


def on_processes(seed: int) -> ScheduleTrial:
    """In mid-schedule the coordinator is killed, with some nodes, and then started again."""
    rng = np.random.default_rng([seed, 1])
    network = random_network(rng, small=True)
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, address = Path(name), f"127.0.0.1:{_free_port(rng)}"
        write_network(network, folder / "site")
        (folder / "faults.toml").write_text("".join(map(_as_toml, random_faults(network, rng))))
        flags = ["--faults", "faults.toml", "--seed", seed, "--patience", 3, "--pace", 0.03]
        command = (*_COORDINATOR, "site", "--listen", address, "--out", "out", "--quiet", *flags)
        joining = (*_NODE, "--coordinator", address, "--count", len(network))
        nodes = stack.enter_context(_started(joining, folder))
        with _started((*command, "--keep"), folder) as first:
            while first.poll() is None and not (folder / "out/boxloc-nodes.csv").exists():
                time.sleep(0.05)
            time.sleep(rng.uniform(0, 4))
        for child in nodes.children():
            if rng.random() < 0.1:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.send_signal(signal.SIGKILL)
        time.sleep(rng.uniform(0, 2))
        try:
            ended = stack.enter_context(_started(command, folder)).wait(HUNG_AFTER_S)
            ended = ended or nodes.wait(HUNG_AFTER_S)
        except psutil.TimeoutExpired:
            return ScheduleTrial()
        if ended:
            return ScheduleTrial(hung=False, trouble=f"a process exited with status {ended}")
        return ScheduleTrial.of(load_result(folder / "out"))


@contextlib.contextmanager
def _started(command: tuple[object, ...], folder: Path) -> Iterator[psutil.Popen]:
    """Killed on the way out."""
    process = psutil.Popen(list(map(str, command)), cwd=folder, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


def _free_port(rng: np.random.Generator) -> int:
    """Below the ports that the kernel hands out, or a node's publisher might get it first."""
    for port in rng.permutation(range(20_000, 32_768)).tolist():
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return int(port)
    raise OSError("no free port on loopback")


def _as_toml(fault: Fault) -> str:
    return "[[fault]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in asdict(fault).items())
