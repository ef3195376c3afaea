"""The order of messages: whether a sensor whose fix has moved says so in this round.

Holding back all but the largest changes is residual belief propagation (Elidan, McGraw and Koller
2006), here with the neighbours' changes in place of a queue that all share.
"""

from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

Rule = Callable[[float, Sequence[float]], bool]
"""Given how far the fix has moved since it was told, and how far each neighbour's last did."""


class Order(NamedTuple):
    first_fix: Rule
    """What is held back here costs little: the leader only starts from these fixes."""
    smoothing: Rule


def _always(own: float, others: Sequence[float]) -> bool:
    return True


def _if_large(own: float, others: Sequence[float]) -> bool:
    return not others or own >= median(others)


def _if_largest(own: float, others: Sequence[float]) -> bool:
    return own >= max(others, default=0.0)


ORDERS = {
    "all": Order(_always, _always),
    "large": Order(_if_large, _if_large),
    "largest": Order(_if_largest, _if_largest),
    "mixed": Order(_if_largest, _always),
}
