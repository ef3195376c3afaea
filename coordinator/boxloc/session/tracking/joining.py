"""A live run learns of its nodes as their radios are heard."""

import numpy as np

from boxloc.network.ids import clean_id, spelling_among
from boxloc.session.tracking.run import TrackRun
from boxloc_core.arrays import Floats

MOST_LIVE_NODES = 500
"""Some radios draw a new id at every boot, and noise can spell one."""


def number_of(
    run: TrackRun, reported: str, height: float, position: Floats | None = None
) -> int | None:
    """A new id becomes a node, or with a position an anchor. None if there is no room for it."""
    plan = run.plan
    for number, aliases in plan.aliases.items():
        if reported in aliases:
            return number
    try:
        network = plan.network
        anchors = [network.ids[number] for number in np.flatnonzero(network.is_anchor)]
        [node] = spelling_among([clean_id(reported)], anchors)
    except ValueError:
        return None
    if node in network.numbers:
        number = network.numbers[node]
    elif len(network) < MOST_LIVE_NODES:
        number = plan.add(node, position, height)
        run.grow()
    else:
        run.troubles["room"] = f"More than {MOST_LIVE_NODES} ids were heard; the rest are ignored."
        return None
    plan.aliases[number].add(reported)
    return number
