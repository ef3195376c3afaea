"""One node's filter: prediction, and an update that is redone as its neighbours improve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking import companions, motion
from boxloc_core.tracking.anchor_pull import AnchorPull, emphasis
from boxloc_core.tracking.bank import FilterBank
from boxloc_core.tracking.calibration import MOST_ANCHORS, Calibration, Weighed
from boxloc_core.tracking.dilution import Dilution
from boxloc_core.tracking.joint_state import IDLE_S, JointState
from boxloc_core.tracking.layout import StateLayout, StatePart, link
from boxloc_core.tracking.link_errors import LinkErrors
from boxloc_core.tracking.messages import OWN, PINNED, Measurement, Mover, MovingFix
from boxloc_core.tracking.probes import reading_errors
from boxloc_core.tracking.range_model import LinearRanges, linearise, with_additive_noise
from boxloc_core.tracking.range_noise import HEAVY_TAIL, Judgement, RangeNoise, judge
from boxloc_core.tracking.references import Ends, References
from boxloc_core.tracking.surprises import Surprises

COASTING_S = 1.5
LONGEST_STEP_S = 60.0
"""After a longer gap it knows no less."""
MOST_LINEARISATIONS = 3
STILL_SPEED = 0.1
DRIFT_AGILITY = 200.0
"""For each m² of drift, in m²/s³."""
LEAST_VARIANCE = 1e-6
"""Of a fix, which is sent to the millimetre."""


class Update(NamedTuple):
    ends: Ends
    judgement: Judgement
    model: LinearRanges
    posterior: FilterBank

    @property
    def own_fit(self) -> dict[int, bool]:
        """By neighbour, whether the node's own last reading was believed."""
        own = self.ends.sources == OWN
        numbers, believed = self.ends.numbers[own], self.judgement.believed[own]
        return dict(zip(numbers.tolist(), believed.tolist(), strict=True))


class Estimator:
    def __init__(self, mover: Mover, rng: np.random.Generator) -> None:
        self._mover, self._dim = mover, mover.site.dim
        self._axes = np.diag(np.array(mover.free, dtype=float))
        self._unknown_velocity = motion.FIRST_SPEED_SIGMA**2 * self._axes
        self._unknown_velocity += PINNED * np.eye(self._dim)
        self.layout, self.noise = StateLayout(self._dim), RangeNoise(mover.site.sigma)
        errors = mover.site.fitted_errors
        self._calibration = Calibration(
            self.layout,
            learns_scale="scale" in errors and not mover.is_relative,
            learns_delays="delays" in errors,
        )
        sigmas = np.append(np.ones(2 * self._dim), self._calibration.prior()[1])
        self._state = JointState(self.layout, sigmas, self._calibration.delay_sigma, rng)
        self._link_errors, self._habits = LinkErrors(), motion.Habits()
        self._dilution, self._surprises = Dilution(self._dim), Surprises()
        self._anchor_pull = AnchorPull()
        self.companions: dict[int, MovingFix] = {}
        self._update: Update | None = None
        self._weighed: tuple[FilterBank, Weighed] | None = None
        self._unranged_s, self.time, self._borrowed_at = 0.0, 0.0, -np.inf

    def start(self, position: Floats, covariance: Floats, time: float) -> None:
        """Anew at this place. What it has learnt of the radios stays."""
        state, dim = self._state, self._dim
        state.remove([*map(_node, self.companions), *self.layout.of_kind("link")])
        state.begin_from(replace(state.prior, weights=motion.FIRST_WEIGHTS))
        state.restart(0, position, self._axes @ covariance @ self._axes + PINNED * np.eye(dim))
        state.restart(dim, np.zeros(dim), self._unknown_velocity)
        self.companions, self._unranged_s, self.time = {}, 0.0, time

    def predict(self, time: float, *, widen: bool, forget_velocity: bool) -> None:
        """The last update stands from now on. `widen` takes in a drift that the probes show."""
        state, dim, update = self._state, self._dim, self.last_update
        seconds, self.time = min(round(time - self.time, 3), LONGEST_STEP_S), time
        bank = state.posterior
        if update:
            self._learn(update)
            bank = self._calibration.rescaled(bank, state.prior)
        drift = state.probes.drift(self._expected) if self.is_borrowing else 0.0
        if widen:
            bank = bank.widened(self._unexpected)
        state.begin_from(bank)
        state.probes.conclude()
        if forget_velocity:
            state.begin_from(replace(bank, weights=motion.FIRST_WEIGHTS))
            state.restart(dim, np.zeros(dim), self._unknown_velocity)
        self._unranged_s = seconds + self._unranged_s * (update is None)
        bank, (step, noise) = state.prior, self._dynamics(seconds)
        state.probes.predict(*(np.tensordot(bank.weights, one, 1) for one in (step, noise)))
        # A crowd that drifts may be swerving as one, which none of its nodes can see by itself.
        agility = min(DRIFT_AGILITY * drift, motion.AGILITIES[motion.LIVELIEST])
        noise[:, : 2 * dim, : 2 * dim] += agility * motion.straight(seconds, self._mover.free)[1]
        self._calibration.add_dynamics(seconds, bank.covariance, step, noise)
        state.begin_from(bank.predicted(self._habits.switching(seconds), step, noise))

    def accompany(self, numbers: Sequence[int], references: References) -> None:
        """These neighbours are to be its companions, as far as they have a fix."""
        state, sigma = self._state, self.noise.sigma_at(0.0)
        state.remove([_node(number) for number in self.companions if number not in numbers])
        self.companions = {one: fix for one, fix in self.companions.items() if one in numbers}
        for number in numbers:
            fix, is_new = references.fix(number, self.time), number not in self.companions
            if fix is None or (is_new and len(self.companions) == companions.MOST_COMPANIONS):
                continue
            self.companions[number] = fix
            if is_new:
                state.add([_node(number)])
            start = self.layout.starts[_node(number)]
            at = slice(start, start + self._dim)
            ours = state.prior.mean[at], state.prior.covariance[at, at]
            if is_new or not companions.agrees(fix, sigma, *ours):
                state.restart(start, *companions.first_state(fix, sigma))

    def update(self, readings: Sequence[Measurement], references: References) -> None:
        """From the prediction again, so that no reading or neighbour counts twice."""
        state, time = self._state, self.time
        held = {OWN, *(one for one in self.companions if references.has_fix(one, time))}
        usable = [
            one if one.source in held else one.turned
            for one in readings
            if one.source in held or one.neighbour in held
        ]
        if (ends := references.ends(usable, time)) is None:
            return
        anchors = [StatePart("anchor", number) for number in ends.numbers[ends.is_anchor].tolist()]
        # Neighbours that are off together would make an anchor's errors take the blame.
        state.make_room("anchor", anchors, 0 if self.is_borrowing else MOST_ANCHORS, time)
        lasting = ~(ends.is_anchor & self.is_borrowing)
        links = list(map(link, ends.sources[lasting].tolist(), ends.numbers[lasting].tolist()))
        state.make_room("link", links, self._link_errors.room, time)
        places = np.add.outer([*self.layout.nodes.values()], np.arange(self._dim))
        # Each new point of linearisation fakes some information, so only a long move takes one.
        around, long_move = state.prior.mean, 4 * self.noise.sigma_at(0.0) * ends.distance.mean()
        for _ in range(MOST_LINEARISATIONS):
            self._update_around(around, ends)
            if np.square(state.posterior.mean - around)[places].sum(axis=1).max() < long_move:
                break
            around = state.posterior.mean

    @property
    def last_update(self) -> Update | None:
        """This step's, if it still stands."""
        update = self._update
        return update if update and update.posterior is self._state.posterior else None

    @property
    def weighed(self) -> Weighed:
        bank = self._state.posterior
        if self._weighed is None or self._weighed[0] is not bank:
            self._weighed = bank, self._calibration.weighed(bank.mean, bank.covariance)
        return self._weighed[1]

    @property
    def position(self) -> Floats:
        return self.weighed.mean[: self._dim]

    @property
    def velocity(self) -> Floats:
        return self.weighed.mean[self._dim : 2 * self._dim]

    @property
    def covariance(self) -> Floats:
        """Of the position, with what the filter itself leaves out."""
        return np.asarray(self._surprises.inflation * self._fix_covariance + self._unexpected)

    @property
    def stands_still(self) -> bool:
        return bool(self.velocity @ self.velocity + self._speed_variances.sum() < STILL_SPEED**2)

    @property
    def is_borrowing(self) -> bool:
        """Whether it leans on its neighbours' fixes, more than on companions."""
        return bool(self.time < self._borrowed_at + IDLE_S)

    @property
    def noise_ratio(self) -> float:
        """A range's whole variance, to that of the noise between readings."""
        return 1 + self._link_errors.ratio

    def fix(self) -> MovingFix:
        mean, layout = self.weighed.mean, self.layout
        return MovingFix(
            self.position,
            self.velocity,
            self._fix_covariance + LEAST_VARIANCE * self._axes,
            float(self._speed_variances.mean()),
            float(self._state.posterior.weights @ motion.agilities(self.velocity)),
            float(mean[layout.offset] / 2 + mean[layout.delay]),
            self._state.probes.errors[: self._dim],
            np.zeros(self._dim),
        )

    @property
    def _speed_variances(self) -> Floats:
        return self.weighed.covariance.diagonal()[self._dim : 2 * self._dim]

    @property
    def _fix_covariance(self) -> Floats:
        own = self.weighed.covariance[: self._dim, : self._dim]
        return np.asarray(own + self._axes @ self._dilution.covariance @ self._axes)

    @property
    def _expected(self) -> Floats:
        """The variance that the probes would have, if nothing were counted twice."""
        dim = self._dim
        return np.asarray(self.weighed.if_known[:dim, :dim] + PINNED * np.eye(dim))

    @property
    def _unexpected(self) -> Floats:
        if self._borrowed_at == -np.inf:
            return np.zeros_like(self._axes)
        return np.asarray(self._axes @ self._state.probes.unexpected(self._expected) @ self._axes)

    def _dynamics(self, seconds: float) -> tuple[Floats, Floats]:
        """Each model's transition and process noise, but for the radios' errors."""
        bank, layout, dim = self._state.prior, self.layout, self._dim
        noise = np.zeros_like(bank.covariances)
        step, coasting = noise + np.eye(layout.size), self._unranged_s - seconds > COASTING_S
        own = motion.dynamics(
            seconds, self._mover.free, bank.mean[dim : 2 * dim], coasting=coasting
        )
        for number, start in layout.nodes.items():
            at = slice(start, start + 2 * dim)
            step[:, at, at], noise[:, at, at] = (
                own if number == OWN else companions.dynamics(self.companions[number], seconds)
            )
        self._link_errors.add_dynamics([*layout.of_kind("link").values()], seconds, step, noise)
        return step, noise

    def _update_around(self, point: Floats, ends: Ends) -> None:
        if self._mover.kind.log_sigma:
            ends = with_additive_noise(ends, point, self.layout)
        state, own = self._state, self.noise.variances(ends.distance, ends.sigma)
        prior, lasting = state.prior, self._link_errors
        model = linearise(point, state.posterior.covariance, ends, own, lasting, self.layout)
        slopes, readings, variances = model[:3]
        judgement = self._judge(model)
        weights = judgement.believed * HEAVY_TAIL / np.maximum(judgement.deviations, HEAVY_TAIL)
        errors = reading_errors(self._mover.number, self.time, ends, model, own)
        if self.is_borrowing:
            pulling = self._anchor_pull.weights(ends, judgement)
            weights = np.maximum(weights, pulling) * emphasis(ends)
            errors += (judgement.error * (pulling > 0))[:, None]  # So that the drift shows.
        used = weights > 0
        state.posterior, gain = prior.updated(
            slopes[used], readings[used], variances[used] / weights[used]
        )
        self._update = Update(ends, judgement, model, state.posterior)
        gain[self.layout.radio_errors] = 0.0  # The probes are errors with those known.
        state.probes.update(gain, slopes[used], errors[used])

    def _judge(self, model: LinearRanges) -> Judgement:
        """Several misfits that one sudden swerve would explain are no outliers."""
        prior, (slopes, readings, variances, *_) = self._state.prior, model
        surprise, noise = readings - slopes @ prior.mean, np.diag(variances)
        usual = judge(surprise, slopes @ prior.covariance @ slopes.T + noise)
        if len(surprise) <= self._dim + 1 or 3 * (~usual.believed).sum() <= len(surprise):
            return usual
        wild = judge(surprise, slopes @ prior.covariances[motion.LIVELIEST] @ slopes.T + noise)
        return wild if wild.believed.all() else usual

    def _learn(self, update: Update) -> None:
        ends, judgement, model, bank = update
        own, seconds = (ends.sources == OWN) & judgement.believed, self._unranged_s
        self._dilution.note(ends.numbers[own], model.directions[own], ends.distance[own], self.time)
        mine = ends.sources == OWN
        shares = np.clip(1 - model.variances / judgement.variance, 0.0, 1.0)
        self._surprises.note(
            ends.numbers[mine], judgement.deviations[mine], shares[mine], self.time
        )
        self._anchor_pull.conclude(ends, judgement)
        self._habits.learn(bank.weights, seconds)
        before = self.noise.sigma_at(length := float(ends.distance.mean()))
        self.noise.learn(judgement, ends.distance, ends.sigma)
        self._link_errors.keep_size((self.noise.sigma_at(length) / before) ** 2)
        links = self.layout.of_kind("link")
        at = [*links.values()]
        self._link_errors.learn([*links], bank.mean[at], bank.covariance[at, at], seconds)
        if model.is_borrowed.sum() > len(self.companions):
            self._borrowed_at = self.time
        if self._borrowed_at > -np.inf:
            self._state.probes.learn(self._expected, seconds)


def _node(number: int) -> StatePart:
    return StatePart("node", number)
