"""Where each unknown stands in the state: knots, still poses, links' lasting errors and biases."""

from typing import NamedTuple

import numpy as np

from boxloc.smoothing.poses.log import PoseLog
from boxloc.smoothing.poses.series import Series
from boxloc.smoothing.unknowns import Unknowns, check_size
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.fusion.errors import LASTING_S
from boxloc_core.fusion.models import SLIPPING
from boxloc_core.fusion.rows import Entries, bias_sigma
from boxloc_core.model.kinds.kind import HEADING, POSE, Kind
from boxloc_core.model.kinds.odometry import ODOMETRY, STRETCH
from boxloc_core.model.kinds.range import DELAYS
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.variables import Variables


class Chains(NamedTuple):
    """A link has a lasting error at each knot while it is read, so that the band stays narrow."""

    of_point: Ints
    """The entries."""
    steps: Variables
    """By entry: what is new of it since the last, in its own standard deviations."""
    knot: Ints
    """By entry; -1 between still nodes."""


class Strides(NamedTuple):
    """The odometry from one knot to the next."""

    knot: Ints
    value: Floats
    wear: Floats
    anyway: Floats
    accelerations: Floats
    variables: list[Variables]

    @property
    def is_exact(self) -> Bools:
        """Whether rows of odometry are near enough to say more than a slipping wheel does."""
        return np.asarray(self.anyway[:, 1] < SLIPPING[1] * self.value[:, 3])


class PoseLayout:
    def __init__(self, log: PoseLog) -> None:
        self.log, network = log, log.network
        self.unknowns = unknowns = Unknowns(_meetings(log), log.moves, log.steps, POSE)
        self._size = unknowns.size
        self.chains = [self._chains(one) for one in log.series]
        self._first_bias, self._biases = self._size, Entries(log.held)
        self.variables = [self.variables_of(one.medians) for one in log.series]
        self.strides = self._strides()
        self.biases = {key: self._first_bias + one for key, one in self._biases.index.items()}
        self.size = self._first_bias + len(self.biases)
        self.sigmas = np.append(np.zeros(self._first_bias), self._biases.sigmas)
        """The priors of the biases. At 0 one is held."""

        moving = np.zeros(unknowns.knots.shape, dtype=bool)
        moving[:, : log.dim], moving[:, HEADING] = True, log.faces[unknowns.node, None]
        lasting = np.concatenate([np.zeros(0, np.int64), *(one.knot for one in self.chains)])
        band = np.append(unknowns.knots[moving], np.arange(unknowns.size, self._first_bias))
        self.knot_of = np.append(np.nonzero(moving)[0], lasting)
        """For each unknown of the band."""
        order = np.argsort(np.append(unknowns.knots[:, 0, 0], -1)[self.knot_of], kind="stable")
        self.knot_of, self.banded = self.knot_of[order], len(band)
        is_free = log.sought | (log.heard & (network.anchor_sigma > 0))
        points = unknowns.points[is_free, : log.dim].ravel()
        self.entries = np.concatenate([band[order], points, np.flatnonzero(self.sigmas)])
        """Of the unknowns."""
        self.columns = np.full(self.size, len(self.entries))
        self.columns[self.entries] = np.arange(len(self.entries))
        widest = np.bincount(self.knot_of + 1)[1:].max(initial=0)
        check_size(self.banded * (widest * unknowns.crowd + len(points)), unknowns.crowd)

    def variables_of(self, batch: Measurements[Kind]) -> list[Variables]:
        """Those of its `PoseFactor`."""
        assert batch.time is not None
        bodies = self.log.network.body_of[batch.ends]
        poses = [self.unknowns.places(end, batch.time) for end in bodies.T]
        return [*poses, *self._biases_of(batch.kind, batch.ends)]

    def _biases_of(self, kind: Kind, ends: Ints) -> list[Variables]:
        log, network, found = self.log, self.log.network, []
        # Only anchors can tell a scale from a smaller map. Of the two, odometry's is the truer.
        held = {*log.held}
        if np.count_nonzero(network.is_anchor & log.heard) < 2:
            held.add(STRETCH.name if log.reckonings else "scale")
        for bias in kind.biases:
            sharing = np.flatnonzero(bias.shares)
            entry = np.zeros(len(network), np.int64)
            for radio in np.unique(ends[:, sharing]).tolist():
                node = network.ids[radio]
                is_given = bias.name == DELAYS.name and node in network.delays
                has_heading = log.moves[network.body_of[radio]] or node in network.headings
                sigma = bias_sigma(bias, has_heading=has_heading) * (bias.name not in held)
                entry[radio] = self._biases.of((bias.name, radio), sigma * (not is_given))
            if bias.shares:
                entries, shares = entry[ends[:, sharing]], np.array(bias.shares)[sharing]
            else:
                only = self._biases.of((bias.name,), bias.sigma * (bias.name not in held))
                entries, shares = np.full((len(ends), 1), only), np.ones(1)
            weights = np.broadcast_to(shares, entries.shape)
            found.append(Variables(self._first_bias + entries[:, None], weights))
        return found

    def _chains(self, series: Series) -> Chains:
        unknowns, moves = self.unknowns, self.log.moves[series.bodies]
        body, knot = (
            series.bodies[np.arange(len(moves)), moves.argmax(axis=1)],
            -np.ones_like(series.link),
        )
        for node, times in unknowns.times.items():
            own = body == node
            knot[own] = unknowns.first[node] + np.searchsorted(
                (times[1:] + times[:-1]) / 2, series.time[own]
            )
        is_next = (np.diff(series.link) == 0) & (np.diff(series.time) < 2 * LASTING_S)
        added = np.append(1, np.where(is_next, np.diff(knot), 1))
        last = np.cumsum(added) - 1
        point = np.repeat(np.arange(len(added)), added)
        knots = knot[point] - (last[point] - np.arange(len(point)))
        time = np.append(unknowns.time, 0.0)
        kept = np.exp(-np.abs(time[knots] - time[knots - (knots > 0)]) / LASTING_S)
        kept *= np.append(False, is_next)[point]
        entries = self._size + np.arange(len(point))
        self._size += len(point)
        pairs = np.column_stack([entries, entries - (kept > 0)])[:, None]
        weights = np.column_stack([np.ones(len(kept)), -kept]) / np.sqrt(1 - kept**2)[:, None]
        return Chains(entries[last], Variables(pairs, weights), knots)

    def _strides(self) -> Strides:
        unknowns, reckonings = self.unknowns, self.log.reckonings
        knot = unknowns.intervals[np.isin(unknowns.node[unknowns.intervals], [*reckonings])]
        parts = [np.zeros((len(knot), size)) for size in (4, 2, 2, 2)]
        for body, reckoning in reckonings.items():
            times = unknowns.times[body]
            found = *reckoning.between(times[:-1], times[1:]), reckoning.accelerations(times)
            for whole, own in zip(parts, found, strict=True):
                whole[unknowns.node[knot] == body] = own
        poses = [Variables.at(unknowns.knots[one, :, 0]) for one in (knot, knot + 1)]
        biases = self._biases_of(ODOMETRY, np.column_stack([unknowns.node[knot]] * 2))
        return Strides(knot, parts[0], parts[1], parts[2], parts[3], [*poses, *biases])


def _meetings(log: PoseLog) -> Measurements:
    """Which bodies are read when, and with whom."""
    rows = [
        np.column_stack([one.bodies[:, k - 1], one.bodies[:, k], one.time])
        for one in log.series
        for k in range(one.bodies.shape[1])
    ]
    for body in np.flatnonzero(log.moves).tolist():
        times = log.times_of(body)
        rows.append(np.column_stack([np.full((len(times), 2), body), times]))
    a, b, time = np.vstack([np.zeros((0, 3)), *rows]).T
    return Measurements(a.astype(np.int64), b.astype(np.int64), time, time, time)
