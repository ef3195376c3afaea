"""Whether a log's times let its nodes be followed."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import counted
from boxloc.network.model import LATEST_S, Network
from boxloc_core.arrays import Floats, Ints
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.measurements import Measurements

SET_BACK_S = 2.0
SHUFFLED = 0.1
"""If a link's time falls in more than this share of its rows, they are simply in no order."""
SLOWEST_S = 20.0
LONG_GAP_S = 60.0


def usable_times(batch: Measurements[Kind]) -> Floats:
    """NaN for a row without one."""
    times = np.full(len(batch), np.nan) if batch.time is None else batch.time
    return np.where(np.abs(times) < LATEST_S, times, np.nan)


def is_timed(network: Network) -> bool:
    return not all(np.isnan(usable_times(batch)).all() for batch in network.batches)


def timing_troubles(network: Network) -> list[str]:
    """Warnings, the reader's first. Raises if there are no times, or they are in doubt."""
    for question in network.provenance.unsettled_times:
        raise InputError(question)
    batches, found = [one for one in network.batches if len(one)], list(network.warnings)
    times = np.concatenate([np.zeros(0), *map(usable_times, batches)])
    if not (timed := ~np.isnan(times)).any():
        raise InputError(
            f"{_where(network, (batches or network.batches)[0].kind)} has no times, so nothing can "
            "be followed; add a column `time` or name yours with --columns time=NAME. For nodes "
            f"that stand still, use `boxloc {'survey' if network.has_poses else 'run'}`"
        )
    if missing := int((~timed).sum()):
        found.append(f"Left out {counted(missing, 'reading')} whose time cannot be read.")
    found += [*unusable_kinds(network), *_other_clocks(network, batches)]
    usual = min(_usual_interval(network, batch) for batch in batches)
    if SLOWEST_S < usual < math.inf:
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


def unusable_kinds(network: Network) -> list[str]:
    kinds = (batch.kind for batch in network.others if not network.can_use(batch.kind))
    return [unusable_warning(network, kind, "--heights") for kind in kinds]


def unusable_warning(network: Network, kind: Kind, flag: str) -> str:
    """`flag` is the one that gives known heights."""
    remedy = "give the anchors a z, and solve in 3D" if network.is_anchor.any() else "give --dim 3"
    if network.heights is not None:
        remedy = f"leave out {flag}, and {remedy}"
    elif kind.ends > 1:
        remedy += f" or with known {flag}"
    return f"The {kind.plural} are not used, since only x and y are solved; {remedy}."


def _other_clocks(network: Network, batches: Sequence[Measurements[Kind]]) -> Iterator[str]:
    spans = {
        batch.kind.table: (np.nanmin(own), np.nanmax(own))
        for batch in batches
        if not np.isnan(own := usable_times(batch)).all()
    }
    for (one, first), (other, second) in combinations(spans.items(), 2):
        if max(first[0], second[0]) > min(first[1], second[1]) + SET_BACK_S:
            yield (
                f"The times in {one} ({first[0]:.12g} to {first[1]:.12g}) and in {other} "
                f"({second[0]:.12g} to {second[1]:.12g}) do not overlap; put both on one clock."
            )
            return


def _usual_interval(network: Network, batch: Measurements[Kind]) -> float:
    """Between two readings of a link."""
    timed = ~np.isnan(times := usable_times(batch))
    link = batch.ends[timed] @ len(network) ** np.arange(batch.kind.ends)
    order = np.argsort(link, kind="stable")
    link, by_link = link[order], times[timed][order]
    steps = np.diff(by_link)[link[1:] == link[:-1]]
    if len(steps) and (steps < 0).mean() < SHUFFLED:
        _refuse_a_repeated_stretch(_where(network, batch.kind), by_link, link)
    return float(np.median(np.abs(steps[steps != 0]))) if steps.any() else math.inf


def _refuse_a_repeated_stretch(where: str, times: Floats, link: Ints) -> None:
    falls = np.flatnonzero((np.diff(times) < -SET_BACK_S) & (link[1:] == link[:-1]))
    for fall in falls[:100].tolist():
        start, end = np.searchsorted(link, [link[fall], link[fall] + 1])
        before, after = times[start : fall + 1], times[fall + 1 : end]
        if ((after > before.min()) & (after < before.max())).sum() > 2:
            raise InputError(
                f"{where}: the time runs back from {times[fall]:.12g} to "
                f"{times[fall + 1]:.12g}, so two stretches of the log overlap; split it there, "
                "or correct the later times"
            )


def _where(network: Network, kind: Kind) -> str:
    named = (path for path in network.sources if path.stem.lower() == kind.table)
    return str(next(named, network.name))
