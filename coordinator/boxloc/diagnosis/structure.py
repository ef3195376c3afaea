"""Parts of a well-anchored network that can still flex or flip, and what would hold them.

This goes by which links exist, so it holds for nodes in general position.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np

from boxloc.diagnosis.anchoring import Group
from boxloc.diagnosis.graph import Neighbours, clique, components, neighbours_among, tied_to
from boxloc.diagnosis.hinges import Flap, TooThinError, flaps
from boxloc.diagnosis.phrases import first_few, names, titled
from boxloc.network.ids import counted
from boxloc.network.model import Network
from boxloc.network.rigidity import held_by
from boxloc_core.arrays import Bools

TOO_THIN = "The network has long, thin stretches; not all of it was searched for parts that flip."


def loose_parts(network: Network, groups: list[Group]) -> Iterator[str]:
    dim, neighbours = network.dim, neighbours_among(network, np.ones(len(network), dtype=bool))
    base, may_flex, may_flip = _scope(network, groups, neighbours)
    held = _held(base, may_flex, neighbours)
    flexing = [
        Flap(set(part), {other for node in part for other in neighbours[node]}.difference(part))
        for part in components(network, _mask(network, may_flex - held))
    ]
    flipping: list[Flap] = []
    rigid = neighbours_among(network, _mask(network, (held & may_flip) | base))
    try:
        for flap in flaps(base, rigid, dim + 1) if len(base) > dim else ():
            (flipping if len(flap.hinge) == dim else flexing).append(flap)
    except TooThinError:
        yield TOO_THIN
    firm = held.difference(*(flap.nodes for flap in flexing + flipping))
    advice = partial(_advice, network, neighbours, firm)
    yield from first_few(
        sorted(flexing, key=lambda flap: -len(flap.nodes)),
        lambda flap: f"{_flexes(network, flap)} {advice(flap)}",
        partial(_tell_the_rest, network, "flex"),
    )
    yield from first_few(
        sorted(flipping, key=lambda flap: -len(flap.nodes)),
        lambda flap: f"{_flips(network, flap)} {advice(flap)}",
        partial(_tell_the_rest, network, "flip"),
    )


def _scope(
    network: Network, groups: list[Group], neighbours: Neighbours
) -> tuple[set[int], set[int], set[int]]:
    """The nodes that stand still, and those whose anchors do not already let them move, or flip.

    Without anchors, some nodes that all hear each other stand in for them.
    """
    dim = network.dim
    if not network.is_anchor.any():
        largest = set(groups[0].sensors)
        return clique(largest, neighbours, dim + 1), largest, largest
    return (
        set(np.flatnonzero(network.is_anchor).tolist()),
        {node for group in groups if group.rank >= dim - 1 for node in group.sensors},
        {node for group in groups if group.rank == dim for node in group.sensors},
    )


def _mask(network: Network, nodes: Collection[int]) -> Bools:
    return np.isin(np.arange(len(network)), list(nodes))


def _held(base: set[int], judged: set[int], neighbours: Neighbours) -> set[int]:
    """The nodes that cannot move. The pebble game gets only those that two links do not settle."""
    held = tied_to(base, neighbours, 2)
    rest = judged - held
    edges = [(a, b) for a in sorted(rest) for b in neighbours[a] if b in held or a < b]
    ground = {b for _, b in edges if b in held}
    return held | held_by(sorted(ground), edges)


def _flexes(network: Network, flap: Flap) -> str:
    return (
        f"{titled('Sensor', network, flap.nodes)} can flex, and cannot be located: the links "
        f"to {names(network, flap.hinge)} are too few to hold that part rigid."
    )


def _flips(network: Network, flap: Flap) -> str:
    return (
        f"{titled('Sensor', network, flap.nodes)} can flip to a mirror image across the "
        f"{'line' if network.dim == 2 else 'plane'} through {names(network, flap.hinge)}, and may "
        "come out ambiguous."
    )


def _advice(network: Network, neighbours: Neighbours, firm: set[int], flap: Flap) -> str:
    """Tie the node least tied to the hinge to a firm node that is likely to be within its reach."""
    node = min(
        sorted(flap.nodes),
        key=lambda n: (len(flap.hinge.intersection(neighbours[n])), len(neighbours[n])),
    )
    nearby = (other for end in sorted(flap.hinge) for other in neighbours[end])
    anchors = np.flatnonzero(network.is_anchor).tolist()
    taken = flap.hinge.union(neighbours[node])
    partner = next((n for n in (*nearby, *anchors) if n in firm and n not in taken), None)
    other = "another fixed node" if partner is None else network.ids[partner]
    name = network.ids[node]
    return f"A link from {name} to {other} would help, or an anchor at {name}."


def _tell_the_rest(network: Network, verb: str, rest: Sequence[Flap]) -> str:
    nodes = [node for flap in rest for node in flap.nodes]
    return f"{counted(len(nodes), 'more sensor')} can {verb} too: {names(network, nodes)}."
