"""A network that is kept up while nodes are killed and restarted: does anything grow?"""

import time

import psutil

from boxloc.bench.scale.metering import MIB, shared_memory
from boxloc.bench.table import note_progress, print_table
from boxloc.faults import Fault
from boxloc.network.presets import preset
from boxloc.session import Session, open_session
from boxloc.settings import Settings

_SAMPLES = 5
_CHURN = (Fault("kill", "10%"), Fault("restart", "100%"))


def keep_up(quick: bool, seed: int) -> None:
    sensors, duration_s, idle_s = (6, 0, 0.5) if quick else (100, 600, 30)
    note_progress(f"{sensors} sensors as processes, for {duration_s} s")
    with open_session(
        preset("paper-grid", nodes=sensors, seed=seed), Settings(seed=seed)
    ) as session:
        session.finish()
        began, cycles = time.monotonic(), 0
        rows = [_sample(session, began, cycles)]
        for part in range(1, 2 if quick else _SAMPLES + 1):
            while not cycles or time.monotonic() < began + duration_s * part / _SAMPLES:
                _churn(session)
                cycles += 1
            rows.append(_sample(session, began, cycles))
        idle = _idle_share(session, idle_s)
    print_table(
        f"A tenth of the sensors killed and restarted, over and over; seed {seed}",
        [
            *("minutes", "cycles", "RMSE, m", "MiB a node", "descriptors a node"),
            *("coordinator's MiB", "its descriptors"),
        ],
        rows,
    )
    print(f"\nAn idle node uses {idle:.3%} of a core.")


def _churn(session: Session) -> None:
    for fault in _CHURN:
        struck = session.inject(fault)
        while not struck.done():
            session.step()
        session.finish()


def _nodes(session: Session) -> list[psutil.Process]:
    return [psutil.Process(int(host.removeprefix("pid "))) for host in session.hosts()]


def _sample(session: Session, began: float, cycles: int) -> list[str]:
    nodes, own = _nodes(session), psutil.Process()
    return [
        f"{(time.monotonic() - began) / 60:.0f}",
        str(cycles),
        f"{session.snapshot().summary['rmse']:.3f}",
        f"{shared_memory(nodes) / len(nodes) / MIB:.1f}",
        f"{sum(node.num_fds() for node in nodes) / len(nodes):.1f}",
        f"{own.memory_info().rss / MIB:.0f}",
        str(own.num_fds()),
    ]


def _idle_share(session: Session, duration_s: float) -> float:
    nodes = _nodes(session)

    def cpu_s() -> float:
        return float(sum(sum(node.cpu_times()[:2]) for node in nodes))

    before, began = cpu_s(), time.monotonic()
    while time.monotonic() < began + duration_s:
        session.step()
    return (cpu_s() - before) / len(nodes) / (time.monotonic() - began)
