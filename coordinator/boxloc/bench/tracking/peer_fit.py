"""The batch fit to beat: GTSAM with a Cauchy loss. The truth gives it its start and its noise.

None of GTSAM's own factors has a scale, a drift or a delay for each radio, so every reading is a
`CustomFactor` round our model. That gives it the very variables that we fit.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from boxloc.bench.peer import CAUCHY_SIGMAS
from boxloc.bench.tracking.peer_problem import PeerProblem, PeerRows
from boxloc.network.links import SIGMAS_PER_MEDIAN_DEVIATION
from boxloc.network.model import Network
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import HEADING, Z
from boxloc_core.model.kinds.odometry import FIRST_LEVELS, ODOMETRY, wear

Paths = dict[int, tuple[Floats, Floats]]
"""By body: times, and the places then."""

KNOT, BIAS = (ord(letter) << 56 for letter in "xb")
"""As `gtsam.symbol` makes keys."""
LEAST_SIGMA = 1e-3
MOST_STEPS, TOLERANCE = 30, 1e-4
DAMPING = 0.3
"""It holds the knots that the readings leave free."""


class Setting(NamedTuple):
    stiffness: float
    """How much more odometry and smoothness count. Readings' errors last, so 1 is seldom best."""
    knee: float
    """The Cauchy loss's, in sigmas."""


SETTINGS = (Setting(1, CAUCHY_SIGMAS), Setting(4, CAUCHY_SIGMAS), Setting(2, 0.5))


def peer_fits(
    network: Network, settings: Iterable[Setting], *, fits_delays: bool
) -> Iterator[Paths]:
    """One fit for each setting, for the truth to pick from."""
    problem = PeerProblem(network, fits_delays=fits_delays)
    for setting in settings:
        knots = _Fit(problem, setting).solved()
        yield {
            body: (times, knots[problem.first[body] :][: len(times), : network.dim])
            for body, times in problem.times.items()
        }


class _Fit:
    def __init__(self, problem: PeerProblem, setting: Setting) -> None:
        import gtsam

        self._gtsam, self._problem, self._setting = gtsam, problem, setting
        network = problem.network
        self._axes = [*range(network.dim), *[HEADING] * network.has_headings]
        self._knots, self._biases = problem.start.copy(), np.zeros(len(problem.bias_sigmas))
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self._fixed = len(network)
        """So many knots come first, and are no variables."""
        for knot in range(self._fixed, len(self._knots)):
            self._values.insert(KNOT + knot, self._knots[knot, self._axes])
        for number, sigma in enumerate(problem.bias_sigmas):
            self._values.insert(BIAS + number, np.zeros(1))
            noise = gtsam.noiseModel.Isotropic.Sigma(1, sigma)
            self._graph.add(gtsam.PriorFactorVector(BIAS + number, np.zeros(1), noise))
        self._sigmas = list(map(self._noise, problem.rows))
        for index, rows in enumerate(problem.rows):
            self._add_readings(index, rows)
        for body in problem.times:
            self._add_smoothness(body)

    def solved(self) -> Floats:
        """By Gauss-Newton steps of our own: GTSAM's optimizers copy all values for each call of a
        `CustomFactor`, which makes one step take 20 s where this takes 0.3."""
        gtsam, values, size = self._gtsam, self._values, len(self._axes)
        damping, noise = gtsam.GaussianFactorGraph(), gtsam.noiseModel.Unit.Create(size)
        for knot in range(self._fixed, len(self._knots)):
            damping.add(KNOT + knot, DAMPING * np.eye(size), np.zeros(size), noise)
        cost, order = self._cost(values), gtsam.Ordering.MetisNonlinearFactorGraph(self._graph)
        for _ in range(MOST_STEPS):
            linear = self._graph.linearize(values)
            linear.push_back(damping)
            step, before = linear.optimize(order), cost
            for share in 0.5 ** np.arange(20):
                if (cost := self._cost(moved := values.retract(step.scale(share)))) < before:
                    break
            values = moved
            if cost > (1 - TOLERANCE) * before:
                break
        return self._knots

    def _noise(self, rows: PeerRows) -> Floats:
        """Shape (count, size)."""
        if rows.kind == ODOMETRY:
            sigmas: Floats = np.sqrt(wear(rows.value) * FIRST_LEVELS)[:, [0, 0, 1]]
            return sigmas / self._setting.stiffness
        misses = rows.compare(self._problem.start, self._biases).residuals
        sigma = SIGMAS_PER_MEDIAN_DEVIATION * np.median(np.abs(misses - np.median(misses)))
        return np.full_like(misses, max(sigma, LEAST_SIGMA))

    def _add_readings(self, index: int, rows: PeerRows) -> None:
        models = self._gtsam.noiseModel
        cauchy = models.mEstimator.Cauchy.Create(self._setting.knee)
        noise = models.Robust.Create(cauchy, models.Unit.Create(self._sigmas[index].shape[1]))
        knots = rows.knots.reshape(len(rows.value), -1).tolist()
        for row, (own, biases) in enumerate(zip(knots, rows.biases.tolist(), strict=True)):
            slots = [slot for slot, knot in enumerate(own) if knot >= self._fixed]
            keys = [*(KNOT + own[slot] for slot in slots), *(BIAS + one for one in biases)]
            error = partial(self._error, index, row, slots)
            self._graph.add(self._gtsam.CustomFactor(noise, keys, error))

    def _add_smoothness(self, body: int) -> None:
        """Second differences, as large as the truth's, along the axes that odometry leaves open."""
        gtsam, problem = self._gtsam, self._problem
        first = int(problem.first[body])
        bends = np.diff(problem.start[first:][: len(problem.times[body]), self._axes], 2, axis=0)
        is_open = [axis == Z or body not in problem.with_odometry for axis in self._axes]
        if not (any(is_open) and len(bends)):
            return
        sigmas = np.maximum(np.sqrt(np.square(bends).mean(axis=0)), LEAST_SIGMA)
        root = np.diag(self._setting.stiffness / sigmas)[is_open]
        noise = gtsam.noiseModel.Unit.Create(len(root))
        for key, bend in enumerate(bends, start=KNOT + first):
            terms = key, root, key + 1, -2 * root, key + 2, root
            linear = gtsam.JacobianFactor(*terms, -root @ bend, noise)
            self._graph.add(gtsam.LinearContainerFactor(linear, self._values))

    def _error(self, index: int, row: int, slots: list[int], *asked: Any) -> Floats:
        """GTSAM asks for one row at a time, of those that `_cost` has worked out at once."""
        _, _, slopes = asked
        errors, by_knot, by_bias = self._found[index]
        if slopes is not None:
            for k, slope in enumerate([*(by_knot[row, slot] for slot in slots), *by_bias[row]]):
                slopes[k] = slope
        error: Floats = errors[row]
        return error

    def _cost(self, values: Any) -> float:
        knots = self._gtsam.utilities.extractVectors(values, "x")
        self._knots[self._fixed :, self._axes] = knots
        self._biases = self._gtsam.utilities.extractVectors(values, "b").ravel()
        self._found: list[tuple[Floats, Floats, Floats]] = []
        for rows, sigma in zip(self._problem.rows, self._sigmas, strict=True):
            misses, by_knot, by_bias = rows.compare(self._knots, self._biases)
            by_knot = (by_knot[..., self._axes] / sigma[..., None, None]).swapaxes(1, 2)
            by_bias = (by_bias / sigma[..., None]).swapaxes(1, 2)[..., None]
            self._found.append((-misses / sigma, by_knot, by_bias))
        return float(self._graph.error(values))
