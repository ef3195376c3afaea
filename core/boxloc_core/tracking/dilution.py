"""What errors that no residual can show do to a position, where the geometry magnifies them.

Seen from afar, a tight group of anchors gives a bearing from tiny differences between ranges. An
error in those fits the readings just as well, so a filter can never learn of it. Nor can it learn
of an error that all ranges share, unless they come from several directions.
"""

import numpy as np

from boxloc_core.arrays import Floats, Ints

UNSEEN_SHARE = 0.01
"""Of a range. Few ranging systems are truer than this in every direction."""
SHARED_SHARE = 0.03
"""The same for an error that all of them have, as when the node turns or is shadowed."""
TELLING = 0.3
"""From this many links' worth of evidence on it, a shared error would show, and be learnt."""
HARMLESS = 2.0
"""Up to this dilution of precision, the links check each other, and their errors are learnt."""
FADING_S = 3.0


class Dilution:
    def __init__(self, dim: int) -> None:
        self._links: dict[int, tuple[float, float, Floats]] = {}
        self.covariance: Floats = np.zeros((dim, dim))

    def note(self, numbers: Ints, directions: Floats, lengths: Floats, time: float) -> None:
        links = {number: one for number, one in self._links.items() if time - one[0] < 5 * FADING_S}
        for number, direction, length in zip(numbers.tolist(), directions, lengths, strict=True):
            links[number] = time, length, direction
        self._links = links
        if not links:
            return
        times, lengths, directions = map(np.array, zip(*links.values(), strict=True))
        weights = np.exp((times - time) / FADING_S)
        strengths, axes = np.linalg.eigh((directions.T * weights) @ directions)
        length, variances = np.average(lengths, weights=weights), 1 / (strengths + UNSEEN_SHARE**2)
        magnified = (axes * np.maximum(variances - HARMLESS**2, 0.0)) @ axes.T
        pull = weights @ directions
        shift = (axes * variances) @ axes.T @ pull  # What a metre more in every range does.
        hidden = np.clip(1 - (weights.sum() - shift @ pull) / TELLING, 0.0, 1.0)
        shared = hidden * np.outer(shift, shift)
        self.covariance = length**2 * (UNSEEN_SHARE**2 * magnified + SHARED_SHARE**2 * shared)
