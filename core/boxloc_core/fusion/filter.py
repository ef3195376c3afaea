"""An interacting multiple model filter of a pose, with the biases and the links' lasting errors.

Odometry is a measurement like any other, between the pose and a copy of it from the last row.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.fusion.errors import LASTING_S, KindErrors, SiteErrors
from boxloc_core.fusion.links import LinkRecord
from boxloc_core.fusion.models import SLIPPING, Models
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.readings import Link, Reading
from boxloc_core.fusion.rows import Blend, Entries, Rows, by_kind
from boxloc_core.model import motion
from boxloc_core.model.kinds.kind import POSE
from boxloc_core.model.noise import FARTHEST, MILD, Noise

FIRST_RATES = np.array([4.0, 4.0, 1.0, 1.0])
"""The sigmas of the velocity and of the rate of turn."""
MOST_BIASES = 40
SHORTEST_STRIDE_S = 0.05
KNOWN_HEADING = 0.35
"""Radians. With a larger sigma, a stride does not say which way the body went."""
ALIKE_S, ALIKE = 1.5, 0.7
"""A link's next reading within this time is, with this chance, as wild as its last."""


class PoseFilter:
    def __init__(
        self,
        time: float,
        axes: tuple[int, ...],
        models: Models,
        biases: Sequence[tuple[Link, float]],
        start: tuple[Floats, Floats],
        held: Collection[str],
    ) -> None:
        """`start` is a mean and a covariance: of the pose along `axes`, then of the `biases`."""
        self.time, self.axes, self.models, self.weights = time, axes, models, models.first.copy()
        self.entries, self.links = Entries(held), dict[Link, LinkRecord]()
        parts = ("pose", "rate", "copy")[: 2 + (models.levels is not None)]
        sigmas = [FIRST_RATES[axis] * (part == "rate") for part in parts for axis in axes]
        for place, sigma in enumerate(sigmas):
            self.entries.of(("motion", place), sigma)
        self._motion, self._copied_at = len(sigmas), math.nan
        given = [*range(len(axes)), *(self.entries.of(*bias) for bias in biases)]
        mean, covariance = np.zeros(len(self.entries)), np.diag(np.square(self.entries.sigmas))
        mean[given], covariance[np.ix_(given, given)] = start
        self._means = np.tile(mean, (len(self.weights), 1))
        self._covariances = np.tile(covariance, (len(self.weights), 1, 1))
        self._used_at: dict[int | str, float] = {}

    def estimate(self) -> tuple[Floats, Floats]:
        """The mean and the covariance of the pose and then its rate, with zeros where held."""
        count, places = 2 * len(self.axes), [*self.axes, *(POSE + axis for axis in self.axes)]
        mean, covariance = np.zeros(2 * POSE), np.zeros((2 * POSE, 2 * POSE))
        mean[places] = own = self.weights @ self._means[:, :count]
        gaps = self._means[:, :count] - own
        spreads = self._covariances[:, :count, :count] + gaps[:, :, None] * gaps[:, None]
        covariance[np.ix_(places, places)] = (spreads.T @ self.weights).T
        return mean, covariance

    def bias(self, *key: str | int) -> tuple[float, float] | None:
        """Its mean and its sigma, if it is in the state."""
        if (entry := self.entries.index.get(key)) is None:
            return None
        variance = self.weights @ self._covariances[:, entry, entry]
        return float(self.weights @ self._means[:, entry]), math.sqrt(max(variance, 0.0))

    def doubt_heading(self) -> None:
        """Another one fits as well."""
        own = [part * len(self.axes) - 1 for part in (1, 3)][: 1 + (self.models.levels is not None)]
        if self._covariances[0, own[0], own[0]] < 1:
            self._covariances[:, np.array(own)[:, None], own] += 1.0

    def predict(self, time: float) -> None:
        seconds, count, self.time = np.array([time - self.time]), len(self.axes), time
        self._forget()
        self._mix(float(seconds[0]))
        (_, carried), (_, kept) = motion.transition(seconds)[0]
        pose, rate = slice(count), slice(count, 2 * count)
        means, covariances = self._means, self._covariances
        means[:, pose] += carried * means[:, rate]
        covariances[:, pose] += carried * covariances[:, rate]
        covariances[:, :, pose] += carried * covariances[:, :, rate]
        fading = np.ones(means.shape[1])
        lasting = [self.entries.index[link] for link in self.links]
        fading[rate], fading[lasting] = kept, math.exp(-seconds[0] / LASTING_S)
        means *= fading
        covariances *= fading[:, None] * fading
        covariances[:, lasting, lasting] += 1 - fading[lasting] ** 2
        noise = self.models.agility[:, None, self.axes, None, None] * np.eye(count)[:, None]
        noise = noise * motion.spread(seconds)[0][:, None, :, None]
        covariances[:, : 2 * count, : 2 * count] += noise.reshape(-1, 2 * count, 2 * count)

    def follow(self, odometer: Odometer) -> None:
        """Take in the odometry's rows since the last call. They are no evidence for any model."""
        count, levels, copied_at = len(self.axes), self.models.levels, self._copied_at
        if levels is None or odometer.time == copied_at:
            return
        copy = [(axis, 2 * count + k, 1.0) for k, axis in enumerate(self.axes)]
        if not math.isnan(copied_at):
            stride, worn = odometer.between(copied_at, odometer.time)
            rows = Rows([stride], self.entries, lambda one, k: self._blend(one, k) if k else copy)
            self._grow()
            variances = levels * worn + [stride.sigma**2, 0.0]
            variances[-1] += SLIPPING * stride.value[3]
            turn = self._covariances[:, copy[-1][1], copy[-1][1]]
            variances[:, 0] += 10 * (turn > KNOWN_HEADING**2) * math.hypot(*stride.value[:2]) ** 2
            self._release(stride, self.time - odometer.time)
            residuals, slopes, _ = rows.at(self._means)
            shared = slopes @ self._covariances
            total = shared @ slopes.swapaxes(1, 2) + variances[:, [0, 0, 1], None] * np.eye(3)
            gains = np.linalg.solve(total, shared).swapaxes(1, 2)
            self._means += (gains @ residuals[..., None])[..., 0]
            self._covariances -= gains @ shared
        age, self._copied_at = self.time - odometer.time, odometer.time
        pose, rate, last = (slice(k * count, (k + 1) * count) for k in range(3))
        self._means[:, last] = self._means[:, pose] - age * self._means[:, rate]
        for side in (self._covariances, self._covariances.swapaxes(1, 2)):
            side[:, last] = side[:, pose] - age * side[:, rate]

    def _release(self, stride: Reading, age: float) -> None:
        """Forget what the motion predicted of this stride. Calmer motion is likelier, so that
        would shrink the odometry's scale."""
        count, rate = len(self.axes), 1 / max(stride.value[3], SHORTEST_STRIDE_S)
        shares = np.array([1 + age * rate, rate])
        free = np.outer(shares, shares) * (1 + 100 * float(np.square(stride.value[:3]).sum()))
        for axis in (0, 1, count - 1):
            self._covariances[:, axis : 2 * count : count, axis : 2 * count : count] += free

    def update(self, readings: Sequence[Reading], errors: SiteErrors, reach: float) -> None:
        """One at a time, those that fit best first, so that they judge the others."""
        groups = [Rows(own, self.entries, self._blend) for own in by_kind(readings)]
        readings = [one for rows in groups for one in rows.readings]
        lasting = [self.entries.of(one.link, 1.0) for one in readings]
        self._used_at |= {end.radio: self.time for one in readings for end in one.ends}
        self._grow()
        before, parts = self._means.copy(), [rows.at(self._means) for rows in groups]
        residuals, slopes, doubts = (
            np.concatenate(one, axis=1) for one in zip(*parts, strict=True)
        )
        sizes, count = np.array([errors[one.kind].lasting for one in readings]), len(self.axes)
        slopes[:, np.arange(len(lasting)), lasting] = sizes
        residuals = residuals - sizes * before[:, lasting]
        by_pose = slopes[..., :count]
        own = self.weights @ ((by_pose @ self._covariances[:, :count, :count]) * by_pose).sum(2)
        noises = {rows.kind: errors[rows.kind].noise(reach) for rows in groups}
        sigmas, doubts = (
            np.array([errors[one.kind].sigma for one in readings]),
            self.weights @ doubts,
        )
        logs = np.log(self.weights + 1e-300)
        for row in np.argsort((self.weights @ residuals) ** 2 / (own + sigmas**2)).tolist():
            one, slope = readings[row], slopes[:, row]
            record = self.links.setdefault(one.link, LinkRecord(-math.inf))
            extra = max(one.sigma**2 - sigmas[row] ** 2, 0.0)
            if any(end.known and not end.known.is_still for end in one.ends):
                extra += _borrowed(own[row], doubts[row], sigmas[row] ** 2)
            else:
                extra += doubts[row]
            if extra < math.inf:
                innovation = residuals[:, row] - (slope * (self._means - before)).sum(axis=1)
                noise = noises[one.kind]
                logs += self._take(innovation, slope, extra, noise, errors[one.kind], record)
                mean, sigma = self.bias(*one.link) or (0.0, 1.0)
                errors[one.kind].learn_lasting(mean, sigma**2, self.time - record.time)
            record.time = self.time
        self.weights = np.exp(logs - logs.max())
        self.weights /= self.weights.sum()

    def _take(
        self,
        innovation: Floats,
        slope: Floats,
        extra: float,
        noise: Noise,
        errors: KindErrors,
        record: LinkRecord,
    ) -> Floats:
        """The posterior's mean and covariance under all of the noise's components. It returns
        each model's log-likelihood."""
        shared = (self._covariances @ slope[..., None])[..., 0]
        doubt, shares = np.maximum((shared * slope).sum(axis=1), 0.0) + extra, noise.shares
        if record.chances is not None and self.time < record.time + ALIKE_S:
            shares = ALIKE * record.chances + (1 - ALIKE) * shares
        farthest = FARTHEST * noise.means[3] + 3 * np.sqrt(doubt)
        variances = noise.variances[:, None] + doubt
        pulls = (innovation.clip(-farthest, farthest) - noise.means[:, None]) / variances
        logs = np.log(shares)[:, None] - (pulls * pulls * variances + np.log(variances)) / 2
        chances = np.exp(logs - (top := logs.max(axis=0)))
        chances /= (total := chances.sum(axis=0))
        pull = (chances * pulls).sum(axis=0)
        curvature = (chances * (1 / variances - pulls * pulls)).sum(axis=0) + pull * pull
        self._means += shared * pull[:, None]
        self._covariances -= (shared * curvature[:, None])[:, :, None] * shared[:, None]

        record.chances, variance = chances @ self.weights, float(variances[0] @ self.weights)
        squared = float(innovation @ self.weights) ** 2 / variance
        errors.learn_fresh(squared, noise.sigma**2 / variance, record.chances)
        fits = record.chances[MILD].sum() > 0.5 or squared * variance < (3 * errors.sigma) ** 2
        record.misses = 0 if fits else record.misses + 1
        record.fitted_at = self.time if fits else record.fitted_at
        return np.asarray(top + np.log(total))

    def _blend(self, reading: Reading, end: int) -> Blend:
        count, age = len(self.axes), self.time - reading.time
        return [
            (axis, k + part * count, weight)
            for k, axis in enumerate(self.axes)
            for part, weight in enumerate((1.0, -age))
        ]

    def _mix(self, seconds: float) -> None:
        shares = self.models.transition(seconds).T * (self.weights + 1e-12)
        self.weights = shares.sum(axis=1) / shares.sum()
        shares /= shares.sum(axis=1, keepdims=True)
        centre = self.weights @ self._means
        gaps, covariances = self._means - centre, self._covariances
        # Rounding leaves a little that is not symmetric, which the updates would amplify.
        moments = (covariances + covariances.swapaxes(1, 2)) / 2 + gaps[:, :, None] * gaps[:, None]
        gaps = shares @ gaps
        self._means = centre + gaps
        self._covariances = (shares @ moments.reshape(len(shares), -1)).reshape(moments.shape)
        self._covariances -= gaps[:, :, None] * gaps[:, None]

    def _grow(self) -> None:
        if more := len(self.entries) - (size := self._means.shape[1]):
            self._means = np.pad(self._means, ((0, 0), (0, more)))
            self._covariances = np.pad(self._covariances, ((0, 0), (0, more), (0, more)))
            new = np.arange(size, size + more)
            self._covariances[:, new, new] = np.square(self.entries.sigmas[size:])

    def _forget(self) -> None:
        """Lasting errors that have faded, and the biases of the radios heard longest ago."""
        gone = {link for link, one in self.links.items() if self.time > one.time + 3 * LASTING_S}
        self.links = {link: one for link, one in self.links.items() if link not in gone}
        if (
            over := len(self.entries) - self._motion - len(self.links) - len(gone) - MOST_BIASES
        ) > 0:
            keys = [
                key for key in self.entries.index if key[0] != "motion" and key not in self.links
            ]
            keys.sort(key=lambda key: self._used_at.get(key[-1], self.time))
            gone.update([key for key in keys if key not in gone][:over])
        if gone:
            old, self.entries = self.entries, Entries(self.entries.held)
            kept = [entry for key, entry in old.index.items() if key not in gone]
            for key, entry in old.index.items():
                if key not in gone:
                    self.entries.of(key, old.sigmas[entry])
            self._means, self._covariances = (
                self._means[:, kept],
                self._covariances[:, kept][..., kept],
            )


def _borrowed(own: float, theirs: float, noise: float) -> float:
    """The variance to add to a reading of a moving neighbour, from the variances along it.

    Their error may have come from ours, or be the same next time. So it is taken to be a part of
    ours: they tell us nothing unless they are surer, and never make us surer than they are.
    """
    if own <= 1.05 * theirs:
        return math.inf
    after = theirs + (own - theirs) * noise / (own - theirs + noise)
    return max(own * after / (own - after) - noise, 0.0)
