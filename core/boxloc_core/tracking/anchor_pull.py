"""A crowd that drifts as a whole agrees with itself, and would take its anchors for outliers.

No obstacle makes a range short, so an anchor that reads short again and again is believed.
"""

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.tracking.range_noise import HEAVY_TAIL, Judgement
from boxloc_core.tracking.references import Ends

IN_A_CROWD = 3.0
"""An anchor's reading counts up to so many times. A node's prediction and its neighbours' fixes
share the crowd's drift but count as independent, and would leave the anchors too little say."""
STRONGEST = 6.0
"""In standard deviations. It pulls no harder than this, since it may have been moved."""


class AnchorPull:
    def __init__(self) -> None:
        self._short: set[int] = set()

    def conclude(self, ends: Ends, judgement: Judgement) -> None:
        self._short.difference_update(ends.numbers.tolist())
        self._short.update(ends.numbers[_is_short(ends, judgement)].tolist())

    def weights(self, ends: Ends, judgement: Judgement) -> Floats:
        """Above 0 for the readings that are to be believed whatever the others say."""
        again = [number in self._short for number in ends.numbers.tolist()]
        bounded = STRONGEST / np.maximum(judgement.deviations, STRONGEST)
        return np.asarray(bounded * (_is_short(ends, judgement) & again))


def emphasis(ends: Ends) -> Floats:
    """By reading. Anchors count more only as far as the other neighbours outnumber them."""
    outnumbered = (~ends.is_anchor).sum() / max(ends.is_anchor.sum(), 1)
    return np.where(ends.is_anchor, min(max(outnumbered, 1.0), IN_A_CROWD), 1.0)


def _is_short(ends: Ends, judgement: Judgement) -> Bools:
    return ends.is_anchor & (judgement.error < 0) & (judgement.deviations > HEAVY_TAIL)
