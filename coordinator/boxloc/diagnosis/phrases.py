"""How messages name nodes, lengths and places."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from boxloc.network.ids import listed
from boxloc.network.model import Network
from boxloc_core.arrays import Floats

Case = TypeVar("Case")

NAMED_NODES = 30
TOLD_CASES = 4


def names(network: Network, numbers: Iterable[int]) -> str:
    return listed([network.ids[number] for number in sorted(numbers)], NAMED_NODES)


def titled(title: str, network: Network, numbers: Collection[int]) -> str:
    """Such as "sensors 3 and 4": bare ids would read as counts."""
    return f"{title}{'s' if len(numbers) > 1 else ''} {names(network, numbers)}"


def link_name(network: Network, a: int, b: int) -> str:
    return f"{network.ids[a]}–{network.ids[b]}"


def metres(length: float) -> str:
    return f"{length:,.0f} m" if length >= 1000 else f"{length:.3g} m"


def point(position: Floats) -> str:
    return f"({', '.join(f'{value:.12g}' for value in np.round(position, 2) + 0.0)})"


def first_few(
    cases: Sequence[Case], tell: Callable[[Case], str], the_rest: Callable[[Sequence[Case]], str]
) -> Iterator[str]:
    """A message for each of the first cases, and one for all the others."""
    told = len(cases) if len(cases) <= TOLD_CASES + 1 else TOLD_CASES
    yield from map(tell, cases[:told])
    if rest := cases[told:]:
        yield the_rest(rest)


def slip_warning(network: Network, body: int, time: float) -> str:
    return (
        f"The odometry of {network.ids[body]} did not fit its other readings, first at time "
        f"{time:.1f}. A wheel slipped, it was carried, or its unit is wrong. There the other "
        "readings were followed."
    )
