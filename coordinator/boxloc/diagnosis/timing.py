"""Whether a log's times let its nodes be followed."""

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import counted
from boxloc.network.model import LATEST_S, Network
from boxloc_core.arrays import Floats, Ints

SET_BACK_S = 2.0
SHUFFLED = 0.1
"""If a link's time falls in more than this share of its rows, they are simply in no order."""
SLOWEST_S = 20.0
LONG_GAP_S = 60.0


def usable_times(network: Network) -> Floats:
    """NaN for a row without one. Raises if the log has none."""
    times = network.readings.time
    if times is None or not (np.abs(times) < LATEST_S).any():
        raise InputError(
            f"{_where(network)} has no times, so nothing can be followed; add a column `time` or "
            "name yours with --columns time=NAME. For nodes that stand still, use `boxloc run`"
        )
    return np.where(np.abs(times) < LATEST_S, times, np.nan)


def timing_troubles(network: Network) -> list[str]:
    """Warnings, the reader's first. Raises if the clock was set back."""
    times, readings, found = usable_times(network), network.readings, list(network.warnings)
    timed = ~np.isnan(times)
    if missing := int((~timed).sum()):
        found.append(f"Left out {counted(missing, 'reading')} whose time cannot be read.")
    link = (readings.a * len(network) + readings.b)[timed]
    order = np.argsort(link, kind="stable")
    link, by_link = link[order], times[timed][order]
    steps = np.diff(by_link)[link[1:] == link[:-1]]
    if len(steps) and (steps < 0).mean() < SHUFFLED:
        _refuse_a_repeated_stretch(network, by_link, link)
    if (steps != 0).any() and (usual := float(np.median(np.abs(steps[steps != 0])))) > SLOWEST_S:
        found.append(
            f"A link is read only every {usual:,.0f} s, which is too seldom to follow a node. If "
            "the times are milliseconds, call their column time_ms."
        )
    elif len(gaps := np.diff(distinct := np.unique(times[timed]))) and gaps.max() > LONG_GAP_S:
        found.append(
            f"There is no reading for {gaps.max():,.0f} s after time "
            f"{distinct[gaps.argmax()]:.12g}. "
            "If the clock jumped there, no harm is done: the nodes are searched for again."
        )
    return found


def _refuse_a_repeated_stretch(network: Network, times: Floats, link: Ints) -> None:
    falls = np.flatnonzero((np.diff(times) < -SET_BACK_S) & (link[1:] == link[:-1]))
    for fall in falls[:100].tolist():
        start, end = np.searchsorted(link, [link[fall], link[fall] + 1])
        before, after = times[start : fall + 1], times[fall + 1 : end]
        if ((after > before.min()) & (after < before.max())).sum() > 2:
            raise InputError(
                f"{_where(network)}: the time runs back from {times[fall]:.12g} to "
                f"{times[fall + 1]:.12g}, so two stretches of the log overlap; split it there, "
                "or correct the later times"
            )


def _where(network: Network) -> str:
    named = (path for path in network.sources if path.stem.lower() == "ranges")
    return str(next(named, network.name))
