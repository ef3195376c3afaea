"""Whether a column without a title holds ranges or signal strengths of a tag that may move.

A few readings in a row, each to another anchor, are from about one place. They must fit that place,
and differ more between anchors than from one reading of a link to the next.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from boxloc.network.stars import Star, star_misfit
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.rssi import PathLoss

Reading = tuple[str, str, float]
Snapshot = Mapping[str, float]

MOST_ANCHORS = 6
"""With more, the tag has time to move too far."""
SAMPLED = 9
MISFIT, MISFIT_WITHOUT_ONE = 0.12, 0.06
"""As shares of the anchors' spacing. One reading of a snapshot may be an outlier."""
TRIED_PLACES = 2_000
USUAL_EXPONENT = 2.0
EXPLAINED = 0.7
"""The share of a snapshot's spread that a place may leave of signal strengths."""


def snapshots(readings: Sequence[Reading], anchors: Mapping[str, Floats]) -> list[Snapshot]:
    open_ones: dict[str, dict[str, float]] = defaultdict(dict)
    found = []
    for a, b, value in readings:
        if b in anchors:
            if b in open_ones[a] or len(open_ones[a]) == MOST_ANCHORS:
                found.append(open_ones.pop(a))
            open_ones[a][b] = value
    if 2 * sum(b in anchors for _, b, _ in readings) <= len(readings):
        return []  # A few ids may match by chance.
    dim = len(next(iter(anchors.values())))
    found = [one for one in (*found, *open_ones.values()) if len(one) > dim]
    most = max(map(len, found), default=0)
    return [one for one in found if len(one) >= min(most, 4)]


def _sampled(found: Sequence[Snapshot]) -> Sequence[Snapshot]:
    return found[:: max(len(found) // SAMPLED, 1)][:SAMPLED]


def depend_on_the_anchor(found: Sequence[Snapshot], step: float) -> bool:
    """`step` is the mean one between a link's readings. Mere noise spreads by 0.8 of it."""
    spreads = [np.std(list(one.values()), ddof=1) for one in found]
    return bool(spreads) and bool(np.mean(spreads) > step)


def are_coordinates(found: Sequence[Snapshot], anchors: Mapping[str, Floats]) -> bool:
    """Many logs repeat the anchor's place on each row."""
    same = [np.isclose(anchors[node], one[node]) for one in _sampled(found) for node in one]
    return bool(same) and bool(np.all(same, axis=0).any())


def fit_as_ranges(found: Sequence[Snapshot], anchors: Mapping[str, Floats], unit: str) -> bool:
    factor = 1 / in_metres(1.0, unit)

    def misfit(heard: Snapshot, without: str | None = None) -> float:
        nodes = [node for node in heard if node != without]
        centres, lengths = (np.array([one[node] for node in nodes]) for one in (anchors, heard))
        star = Star(centres, lengths, np.zeros(len(nodes)))
        return star_misfit(star, factor) if np.ptp(centres, axis=0).any() else np.inf

    def fits(heard: Snapshot) -> bool:
        has_spare = len(heard) > len(anchors[next(iter(heard))]) + 2
        return misfit(heard) < MISFIT or (
            has_spare and any(misfit(heard, node) < MISFIT_WITHOUT_ONE for node in heard)
        )

    sample = _sampled(found)
    return 2 * sum(map(fits, sample)) > len(sample)


def fit_as_signals(
    found: Sequence[Snapshot], anchors: Mapping[str, Floats], model: PathLoss | None
) -> bool:
    """Without a model, the strength at 1 m is free."""
    shares, dice = [], np.random.default_rng(0)
    for one in _sampled(found):
        centres, heard = np.array([anchors[node] for node in one]), np.array([*one.values()])
        size = float(np.ptp(centres, axis=0).max()) or 1.0
        places = centres.mean(axis=0) + dice.uniform(-size, size, (TRIED_PLACES, centres.shape[1]))
        decades = np.log10(np.linalg.norm(places[:, None] - centres, axis=2))
        errors = heard + 10 * (model.exponent if model else USUAL_EXPONENT) * decades
        errors -= model.p0 if model else errors.mean(axis=1, keepdims=True)
        allowed = max(EXPLAINED * heard.std(), 2 * model.sigma_db if model else 1e-9)
        shares.append(np.sqrt((errors**2).mean(axis=1)).min() / allowed)
    return bool(shares) and bool(np.median(shares) < 1)
