"""A log as the peer fits it: poses at even times, and the model's biases. It starts at the truth.

Between two *knots* a body moves in a straight line. An anchor is one knot that stays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boxloc.network.ends import usable_batches
from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.bodies import mounted
from boxloc_core.model.kinds.bearing import TURN, Azimuth
from boxloc_core.model.kinds.kind import HEADING, POSE, Comparison, Kind, X, Y
from boxloc_core.model.kinds.odometry import ODOMETRY, Odometry, reckoned
from boxloc_core.model.kinds.range import DELAYS
from boxloc_core.model.measurements import Measurements

KNOT_S = 0.2
HELD = 1e-6
ALIGNING_S = 3.0
"""The truth has no headings. Over this time, odometry's steps are turned onto the true ones."""


@dataclass(frozen=True, eq=False)
class PeerRows:
    """Readings of one kind."""

    kind: Kind
    value: Floats
    knots: Ints
    """Shape (count, ends, 2): those before and after. Odometry has only the first."""
    weights: Floats
    arms: Floats
    """Shape (count, ends, 3)."""
    biases: Ints
    """Shape (count, slots): the numbers of the variables."""
    shares: Floats
    """Shape (slots, the kind's biases)."""

    def compare(self, knots: Floats, biases: Floats) -> Comparison:
        """The slopes are by each of a row's `knots`, end after end, and by its `biases`."""
        poses = (knots[self.knots] * self.weights[..., None]).sum(axis=2)
        summed = biases[self.biases] @ self.shares
        residuals, slopes, by_bias = mounted(self.kind, self.value, poses, self.arms, summed)
        by_knot = slopes[..., None, :] * self.weights[:, None, ..., None]
        by_knot = by_knot.reshape(*residuals.shape, -1, POSE)
        return Comparison(residuals, by_knot, by_bias @ self.shares.T)


class PeerProblem:
    def __init__(self, network: Network, *, fits_delays: bool) -> None:
        assert network.true_paths
        self._fits_delays = fits_delays
        self.network, truth, count = network, network.true_paths, len(network)
        self.times: dict[int, Floats] = {}
        """By moving body: its knots', which cover its truth."""
        self.first, self.bias_sigmas = np.arange(count), list[float]()
        self._numbers: dict[tuple[str, int], int] = {}
        knots = [np.zeros((count, POSE))]
        knots[0][:, : network.dim] = np.nan_to_num(network.anchors)
        knots[0][:, HEADING] = [network.headings.get(node, 0.0) for node in network.ids]
        batches = [
            one.batch for one in usable_batches(network, network.batches, ~network.is_anchor)
        ]
        self.rows, self.with_odometry = list[PeerRows](), set[int]()
        for body in np.unique(truth.node).tolist():
            if network.is_anchor[body] or network.body_of[body] != body:
                continue
            time, places = truth.time[truth.node == body], truth.position[truth.node == body]
            self.times[body] = times = np.arange(time[0], time[-1] + KNOT_S, KNOT_S)
            self.first[body], path = sum(map(len, knots)), np.zeros((len(times), POSE))
            path[:, : network.dim] = resampled(times, time, places)
            told = self._add_odometry(body, batches)
            path[:, HEADING] = _headings(path, told)
            knots.append(path)
        self.start = np.vstack(knots)
        for batch in batches:
            if not isinstance(batch.kind, Odometry) and (is_covered := self._covered(batch)).any():
                self._add(batch.only(is_covered))

    def _add_odometry(self, body: int, batches: list[Measurements[Kind]]) -> Floats | None:
        """A stride from each knot to the next. Returns x, y and the heading that it tells of."""
        for batch in batches:
            if isinstance(kind := batch.kind, Odometry) and (batch.a == body).sum() > 1:
                own = batch.only(batch.a == body)
                assert own.time is not None
                time, value = np.sort(own.time), own.value[np.argsort(own.time, kind="stable")]
                path = reckoned(kind.strides(value[1:], np.diff(time)))
                told = resampled(self.times[body], time, path)
                x, y, turn = np.diff(told, axis=0).T
                step = (x + 1j * y) * np.exp(-1j * told[:-1, 2])
                strides = np.column_stack([step.real, step.imag, turn, KNOT_S + 0 * turn])
                knots = self.first[body] + np.arange(len(x))[:, None, None] + np.array([[0], [1]])
                biases = self._biases(ODOMETRY, np.full((len(x), 2), body))
                arms = np.zeros((len(x), 2, 3))
                self.rows.append(
                    PeerRows(ODOMETRY, strides, knots, np.ones(knots.shape), arms, *biases)
                )
                self.with_odometry.add(body)
                return told
        return None

    def _covered(self, batch: Measurements[Kind]) -> Bools:
        """Which rows have a moving end, and knots for all ends."""
        bodies = self.network.body_of[batch.ends]
        is_fixed = self.network.is_anchor[bodies]
        has_knots = is_fixed.copy()
        for body, times in self.times.items() if batch.time is not None else ():
            time = np.asarray(batch.time)[:, None]
            has_knots |= (bodies == body) & (time >= times[0]) & (time < times[-1])
        return np.asarray(has_knots.all(axis=1) & ~is_fixed.all(axis=1))

    def _add(self, batch: Measurements[Kind]) -> None:
        assert batch.time is not None
        network, bodies = self.network, self.network.body_of[batch.ends]
        moves = ~network.is_anchor[bodies]
        began = np.array([self.times.get(node, [0.0])[0] for node in range(len(network))])
        step, along = np.divmod(moves * (batch.time[:, None] - began[bodies]) / KNOT_S, 1.0)
        before = self.first[bodies] + step.astype(np.int64)
        rows = PeerRows(
            batch.kind,
            batch.rows,
            np.minimum(np.stack([before, before + moves], axis=-1), len(self.start) - 1),
            np.stack([1 - along, along], axis=-1),
            network.arms[batch.ends],
            *self._biases(batch.kind, batch.ends),
        )
        if batch.kind == Azimuth():
            self._free_headings(rows, batch.a)
        self.rows.append(rows)

    def _free_headings(self, rows: PeerRows, observers: Ints) -> None:
        """An anchor whose heading is not given faces as the truth suggests, and may turn freely."""
        network = self.network
        misses = rows.compare(self.start, np.zeros(len(self.bias_sigmas))).residuals[:, 0]
        for anchor in np.unique(observers[network.is_anchor[observers]]).tolist():
            if network.ids[anchor] not in network.headings:
                self.start[anchor, HEADING] = np.angle(
                    np.exp(-1j * misses[observers == anchor]).sum()
                )
                self.bias_sigmas[self._numbers[TURN.name, anchor]] = np.pi

    def _biases(self, kind: Kind, ends: Ints) -> tuple[Ints, Floats]:
        slots = [
            (k, bias, ends[:, end] if bias.shares else np.full(len(ends), -1), share)
            for k, bias in enumerate(kind.biases)
            for end, share in enumerate(bias.shares or [1.0])
            if share
        ]
        numbers = np.zeros((len(ends), len(slots)), dtype=np.int64)
        shares = np.zeros((len(slots), len(kind.biases)))
        for slot, (k, bias, owners, share) in enumerate(slots):
            shares[slot, k] = share
            for owner in np.unique(owners).tolist():
                number = self._numbers.setdefault((bias.name, owner), len(self._numbers))
                is_held = bias.name == DELAYS.name and not self._fits_delays
                self.bias_sigmas[number : number + 1] = [HELD if is_held else bias.sigma]
                numbers[owners == owner, slot] = number
        return numbers, shares


def resampled(times: Floats, given: Floats, rows: Floats) -> Floats:
    return np.column_stack([np.interp(times, given, column) for column in rows.T])


def _headings(path: Floats, told: Floats | None) -> Floats:
    """Without odometry, a body is taken to face where it goes."""
    steps = np.gradient(path[:, X] + 1j * path[:, Y])
    if told is None:
        return np.asarray(np.unwrap(np.angle(gaussian_filter1d(steps, 1.0))))
    turns = steps * np.gradient(told[:, 0] + 1j * told[:, 1]).conj()
    near, far = (gaussian_filter1d(turns, ALIGNING_S / KNOT_S * wider) for wider in (1, 20))
    return np.asarray(told[:, 2] + np.unwrap(np.angle(near + 0.01 * far)))  # `far` bridges a rest.
