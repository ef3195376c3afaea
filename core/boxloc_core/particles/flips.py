"""Undoing flips: belief propagation on a few modes a sensor (Noureddine et al., section III-B).

A sensor broadcasts its belief over its modes, and neighbours relay it once. The receiver divides
out the message that it gave itself, which it works out again from what it believed at that time.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.particles.detection import DOUBT, detection_probability
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.rings import OUTLIER, Rings
from boxloc_core.sensor import Sensor

LLOYD_STEPS = 4
SWEEPS_KEPT = 5
"""An echo from a two-step neighbour takes four rounds."""


@dataclass(frozen=True, eq=False)
class Modes:
    round: int
    points: Floats
    log_belief: Floats


def k_means(points: Floats, count: int) -> Ints:
    """Labels from 0 for at most `count` clusters, grown from seeds as far apart as can be."""
    centres = points[:1]
    while len(centres) < count:
        farthest = squared_distances(points, centres).min(axis=1).argmax()
        centres = np.vstack([centres, points[farthest]])
    for _ in range(LLOYD_STEPS):
        nearest = squared_distances(points, centres).argmin(axis=1)
        labels = np.unique(nearest, return_inverse=True)[1]
        members = labels == np.arange(labels.max() + 1)[:, None]
        centres = members @ points / members.sum(axis=1, keepdims=True)
    return labels


class DiscreteBp:
    """One sensor's side of eqs. 8 to 10, for one set of its modes."""

    def __init__(self, sensor: Sensor, points: Floats, max_product: bool) -> None:
        self._site, self._rings, self._points = sensor.site, Rings.of(sensor), points
        self._slots = {
            number: slot for slot, number in enumerate(sensor.ranges.neighbours.tolist())
        }
        self._reduce = np.max if max_product else np.sum
        self._sweeps: dict[int, tuple[Floats, dict[int, Floats]]] = {}
        """By round: the log belief, and the log message of each partner that went into it."""

    def sweep(self, round: int, partners: Mapping[int, Modes]) -> Modes:
        """The belief, given those of the one- and two-step neighbours, by number."""
        numbers = list(partners)
        messages = self._messages(partners) if partners else np.zeros((0, len(self._points)))
        log_belief = messages.sum(axis=0)
        self._sweeps[round] = log_belief, dict(zip(numbers, messages, strict=True))
        if len(self._sweeps) > SWEEPS_KEPT:
            del self._sweeps[min(self._sweeps)]
        return Modes(round, self._points, log_belief)

    def _messages(self, partners: Mapping[int, Modes]) -> Floats:
        most = max(len(modes.points) for modes in partners.values())
        theirs = np.zeros((len(partners), most, self._site.dim))
        their_logs = np.full((len(partners), most), -np.inf)
        for row, modes in enumerate(partners.values()):
            theirs[row, : len(modes.points)] = modes.points
            their_logs[row, : len(modes.points)] = modes.log_belief
        slots = np.array([self._slots.get(number, -1) for number in partners])
        tables = self._potentials(slots, theirs)
        told = np.array([self._told(number, modes.round) for number, modes in partners.items()])
        echoes = self._through(tables, told)
        return self._through(tables.swapaxes(1, 2), their_logs - echoes)

    def _told(self, number: int, heard_in: int) -> Floats:
        """Our log belief without that partner's share, as it knew it in round `heard_in`."""
        sent_by = heard_in - (1 if number in self._slots else 2)
        rounds = [round for round in self._sweeps if round <= sent_by]
        if not rounds:
            return np.full(len(self._points), np.nan)
        log_belief, messages = self._sweeps[max(rounds)]
        return log_belief - messages.get(number, 0.0)

    def _potentials(self, slots: Ints, theirs: Floats) -> Floats:
        """Shape (partners, their modes, our modes). A two-step neighbour has a negative slot."""
        squares, heard = squared_distances(theirs, self._points[None]), slots >= 0
        tables = np.empty(squares.shape)
        tables[heard] = self._rings[slots[heard]].potential(squares[heard]) + OUTLIER
        tables[~heard] = 1 - detection_probability(self._site, squares[~heard]) + DOUBT
        return tables

    def _through(self, tables: Floats, logs: Floats) -> Floats:
        """The log messages from the tables' columns to their rows; zero where `logs` is NaN."""
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        messages: Floats = self._reduce(tables * weights[:, None, :], axis=2)
        return np.nan_to_num(np.log(messages))
