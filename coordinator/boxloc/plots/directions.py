"""Which way nodes face, and where their latest bearings point, for the picture and the page."""

from collections.abc import Iterator, Mapping

import numpy as np

from boxloc.network.model import Network
from boxloc_core.belief import Belief, Status
from boxloc_core.model.kinds.bearing import Azimuth

FRESH_S = 1.0
FRESH_WHILE_MOVING_S = 0.5
"""An observer that moves may have turned since."""


def own_nodes(network: Network) -> list[int]:
    """All but the radios on bodies, which have no mark, path or heading of their own."""
    return [number for number, body in enumerate(network.body_of.tolist()) if number == body]


def heading_of(network: Network, number: int, belief: Belief) -> float | None:
    """As estimated, or else as given."""
    return network.headings.get(network.ids[number]) if belief.heading is None else belief.heading


class Bearings:
    def __init__(self, network: Network) -> None:
        self._network = network
        batch = next((one for one in network.others if one.kind == Azimuth()), None)
        if batch is not None and batch.time is not None:
            batch = batch.only(np.argsort(batch.time, kind="stable"))
        self._batch = batch

    def __bool__(self) -> bool:
        return bool(self._batch)

    def rays(
        self, beliefs: Mapping[int, Belief], time: float | None
    ) -> Iterator[tuple[int, int, float]]:
        """The observer, whom it saw, and the direction on the map, of each link's last bearing.

        Only from observers whose place and heading are known. Without a `time`, none is too old.
        """
        network, batch = self._network, self._batch
        if batch is None:
            return
        if time is not None and batch.time is not None:
            batch = batch.only(slice(*batch.time.searchsorted([time - FRESH_S, time + 1e-6])))
            batch = batch.only(
                network.is_anchor[batch.a] | (np.asarray(batch.time) >= time - FRESH_WHILE_MOVING_S)
            )
        links = zip(batch.a.tolist(), batch.b.tolist(), strict=True)
        for (a, b), azimuth in dict(zip(links, batch.value.tolist(), strict=True)).items():
            body = int(network.body_of[a])
            is_placed = beliefs[body].status in (Status.ANCHOR, Status.LOCATED)
            is_heard = Status.DEAD not in (beliefs[a].status, beliefs[b].status)
            heading = heading_of(network, body, beliefs[body])
            if is_placed and is_heard and heading is not None:
                yield a, b, heading + azimuth
