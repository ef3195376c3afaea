"""Exact inference on the cliques that one sensor holds, which fan out from it.

Every member brings a list of weighted particles, and a clique's particles are all combinations of
them. Summing a member out of a triangle is then one matrix product. Since every clique contains the
holder, a message between two triangles is a table: the holder's particles against a member's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats

FAINTEST = 1e-100
"""Keeps a quotient of messages finite."""


@dataclass(frozen=True, eq=False)
class Blade:
    """A member of a fan, other than its holder."""

    table: Floats
    """The potential of the link from the holder (rows) to the member (columns)."""
    weights: Floats
    """Those of the member's particles: its message to the fan."""
    before: int | None = None
    """The earlier blade with which it forms a triangle."""
    brace: Floats | None = None
    """The potential of that triangle's third side, from this member (rows) to the earlier one."""


def fan_messages(blades: Sequence[Blade], outside: Floats) -> tuple[Floats, list[Floats]]:
    """The logs of the fan's messages to the holder's particles, and to those of each member.

    `outside` holds the log weights that the holder's particles have without the fan.
    """
    gathered = [blade.table * blade.weights for blade in blades]
    inward: dict[int, Floats] = {}
    for index, blade in reversed(list(enumerate(blades))):
        if blade.before is not None and blade.brace is not None:
            inward[index] = _scaled(gathered[index] @ blade.brace)
            gathered[blade.before] = _scaled(gathered[blade.before] * inward[index])
    totals = {
        index: gathered[index].sum(axis=1) for index in range(len(blades)) if index not in inward
    }
    to_holder = sum(map(np.log, totals.values()), np.zeros(len(outside)))
    holder = np.exp(outside + to_holder - (outside + to_holder).max())
    pairs = _pair_beliefs(blades, gathered, inward, {k: holder / v for k, v in totals.items()})
    return to_holder, [
        np.log(pair.sum(axis=0) / blade.weights) for pair, blade in zip(pairs, blades, strict=True)
    ]


def _pair_beliefs(
    blades: Sequence[Blade],
    gathered: Sequence[Floats],
    inward: Mapping[int, Floats],
    from_holder: Mapping[int, Floats],
) -> list[Floats]:
    """The outward pass: each message is a belief divided by the reverse message, summed out."""
    pairs: list[Floats] = []
    for index, blade in enumerate(blades):
        if blade.before is None or blade.brace is None:
            outward = from_holder[index][:, None]
        else:
            outward = (pairs[blade.before] / inward[index]) @ blade.brace.T
        pairs.append(_scaled(gathered[index] * outward))
    return pairs


def _scaled(table: Floats) -> Floats:
    return np.asarray(table / table.max() + FAINTEST)
