"""`boxloc.run`: a whole run in one call."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from boxloc.faults import Fault
from boxloc.network.model import Network
from boxloc.reading import load
from boxloc.session import open_session
from boxloc.settings import Settings
from boxloc.storage import Result
from boxloc_node.methods import DEFAULT_METHOD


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
