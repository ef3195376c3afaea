"""`boxloc.run` and `boxloc.track`: a whole run in one call."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from boxloc.faults import Fault
from boxloc.network.model import Network
from boxloc.reading import load
from boxloc.results.tracks import TrackTable, as_row
from boxloc.session import open_session
from boxloc.session.tracking.replay import open_replay
from boxloc.settings import Settings
from boxloc.storage import Result
from boxloc_node.methods import DEFAULT_METHOD, TRACKING


def run(
    network: Network | str | PathLike[str],
    method: str = DEFAULT_METHOD,
    backend: str = "process",
    seed: int = 0,
    *,
    options: Mapping[str, object] | None = None,
    faults: Iterable[Fault] = (),
    **settings: Any,
) -> Result:
    """Start a node for each sensor, wait until they have settled, and return what they believe.

    `network` is a `Network`, or a folder, file or preset to `load`. `options` are the method's
    own. Other keywords are fields of `Settings`, such as `loss=0.3` or `max_rounds=50`.
    """
    as_text = {name: str(value) for name, value in (options or {}).items()}
    chosen = Settings(method, backend, seed, as_text, tuple(faults), **settings)
    if not isinstance(network, Network):
        network = load(network, seed=seed)
    with open_session(network, chosen) as session:
        return session.finish()


def track(
    network: Network | str | PathLike[str],
    method: str = TRACKING,
    backend: str = "process",
    seed: int = 0,
    *,
    speed: float | None = None,
    options: Mapping[str, object] | None = None,
    faults: Iterable[Fault] = (),
    **settings: Any,
) -> Result:
    """Replay a log with times to a node for each sensor, and return their `tracks`.

    A `speed` of 1 is real time; by default the replay goes as fast as the nodes can follow. The
    other arguments are those of `run`, and a fault's round counts seconds from the log's start.
    """
    as_text = {name: str(value) for name, value in (options or {}).items()}
    chosen = Settings(method, backend, seed, as_text, tuple(faults), **settings)
    if not isinstance(network, Network):
        network = load(network, seed=seed)
    numbers = array("d")
    with open_replay(network, chosen, speed) as session:
        session.run.listeners.append(lambda estimate: numbers.extend(as_row(estimate)))
        result = session.finish()
    rows = np.array(numbers).reshape(-1, 3 + network.dim * (2 + network.dim))
    return replace(result, tracks=TrackTable(network, rows))
