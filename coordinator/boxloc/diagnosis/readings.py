"""Nodes that moved, readings that were dropped, and links whose two directions disagree."""

from collections.abc import Iterator

import numpy as np

from boxloc.diagnosis.phrases import first_few, link_name, metres, titled
from boxloc.diagnosis.timing import is_timed
from boxloc.errors import InputError
from boxloc.network.ids import counted, listed
from boxloc.network.model import Network

NAMED_LINKS = 5


def reading_troubles(network: Network) -> Iterator[str]:
    if len(moved := np.flatnonzero(network.motion.moved)):
        when, follow = "with time", "Follow"
        if not is_timed(network):
            when, follow = "from row to row", "Add a column `time`, and follow"
        yield (
            f"The ranges change {when}, so {titled('sensor', network, moved)} moved, and `boxloc "
            f"run` locates only what stands still. {follow} moving nodes with `boxloc track`."
        )
    else:
        yield from _dropped(network)
    yield from _unusable(network)
    yield from _disputed(network)


def unused_tables(network: Network) -> list[str]:
    """What `boxloc run` says of all but the ranges. Without any, it refuses."""
    if not network.has_poses:
        return []
    tables = [*dict.fromkeys(batch.kind.table for batch in network.others)]
    tables += ["bodies"] * bool(network.mounts)
    remedy = "`boxloc track` or `boxloc smooth`" if is_timed(network) else "`boxloc survey`"
    limit = "`boxloc run` takes only ranges and signal strength"
    if not len(network.readings):
        raise InputError(f"{network.name} has {listed(tables)}, but {limit}; use {remedy}")
    return [f"The {listed(tables)} will not be used, since {limit}. For all of them, use {remedy}."]


def _dropped(network: Network) -> Iterator[str]:
    links = network.links
    worst = np.argsort(-links.dropped, kind="stable")[: np.count_nonzero(links.dropped)]
    if len(worst):
        where = [f"{links.dropped[k]} on {_name(network, k)}" for k in worst]
        yield (
            f"Dropped {counted(int(links.dropped.sum()), 'reading')} of "
            f"{len(network.readings.value):,} as impossible or far from the link's others: "
            f"{listed(where, NAMED_LINKS)}. Each link keeps the median of the rest."
        )


def _unusable(network: Network) -> Iterator[str]:
    if len(unusable := network.links.unusable):
        pairs = listed([link_name(network, a, b) for a, b, _ in unusable], NAMED_LINKS)
        yield (
            f"Dropped {counted(len(unusable), 'link')} with only zero or negative readings "
            f"({unusable[:, 2].sum():,} in all): {pairs}. Measure again or, if these are signal "
            "strengths, call the column rssi."
        )


def _disputed(network: Network) -> Iterator[str]:
    links = network.links

    def tell(link: int) -> str:
        a, b = network.ids[links.a[link]], network.ids[links.b[link]]
        there, back = map(metres, links.each_way[link])
        return (
            f"The link {a}–{b} is suspect, since its directions disagree: {a} to {b} reads "
            f"{there}, but {b} to {a} reads {back}. It counts as {metres(links.distance[link])}; "
            "check the ids in those rows, or measure again."
        )

    yield from first_few(
        np.flatnonzero(links.disputed).tolist(),
        tell,
        lambda rest: (
            f"The directions disagree on {counted(len(rest), 'more link')}: "
            f"{listed([_name(network, link) for link in rest])}."
        ),
    )


def _name(network: Network, link: int) -> str:
    return link_name(network, network.links.a[link], network.links.b[link])
