"""The order of messages: whether a sensor whose fix has moved says so in this round.

Holding back all but the largest changes is residual belief propagation (Elidan, McGraw and Koller
2006), here with the neighbours' changes in place of a queue that all share.
"""

from collections.abc import Callable, Sequence
from statistics import median

Order = Callable[[float, Sequence[float]], bool]
"""Given how far the fix has moved since it was told, and how far each neighbour's last did."""

ORDERS: dict[str, Order] = {
    "all": lambda own, others: True,
    "large": lambda own, others: not others or own >= median(others),
    "largest": lambda own, others: own >= max(others, default=0.0),
}
