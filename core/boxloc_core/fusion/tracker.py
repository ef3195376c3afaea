"""One body: it searches for its pose, then filters, and lets the search check the filter.

A track is *trusted* once a search has found it to be the only one that fits.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.fusion import beliefs, solutions
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.filter import KNOWN_HEADING, PoseFilter
from boxloc_core.fusion.links import RECENT_S, failing_since, has_failing_link
from boxloc_core.fusion.models import free_models, wheeled_models
from boxloc_core.fusion.multistart import Minima
from boxloc_core.fusion.neighbours import resolved
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.odometry_check import is_contradicted
from boxloc_core.fusion.readings import Link, Reading, is_far_outside, normal_points
from boxloc_core.fusion.rows import held_biases
from boxloc_core.fusion.search import Keyframe, Window, densely, spread_out
from boxloc_core.fusion.solutions import SAME, STRAIGHT, Found, is_tight
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.model.kinds.kind import HEADING, POSE
from boxloc_core.model.kinds.odometry import FIRST_LEVELS
from boxloc_core.model.kinds.range import USUAL_REACH
from boxloc_core.tracking import statuses
from boxloc_core.tracking.messages import (
    Measurement,
    Mover,
    TrackMessage,
)
from boxloc_core.tracking.references import References

SEARCH_EVERY_S, CHECK_EVERY_S = 0.5, 10.0
"""While it is in doubt, and while it is not. In a long doubt it searches less often."""
SLOWEST_SEARCH_S = 3.0
STARTS, CHECKING_STARTS = 32, 12
PAST_S, MOST_PAST = 90.0, 1000
WAITING_S = 0.5
"""How long a reading waits for its other ends to say where they are."""
LIKELY = 0.3
"""The odds down to which a track that is not yet trusted may stay with a solution."""
MOST_WIDENING = 20.0
"""Readings that fit so many times worse than expected are not noisy, but wrong."""
SLIPPING = 0.9
"""The weight from which the model that the odometry slips is reported."""


class PoseTracker:
    is_provisional = False
    is_well_anchored = True
    """It never revises a step for a neighbour's sake."""

    def __init__(
        self, mover: Mover, rng: np.random.Generator, references: References | None = None
    ) -> None:
        self._mover, self._rng, self._dim = mover, rng, mover.site.dim
        self.references = references or References(self._dim)
        self.errors, self.odometer = SiteErrors(mover.site.sigma), Odometer(mover.number)
        self._held, self._axes = held_biases(mover.site.calibrated), tuple(range(self._dim))
        self.filter: PoseFilter | None = None
        self.time = self._searched_at = self._sure_at = self._started_at = -math.inf
        self._tested_at, self.doubts_odometry, self._is_unchecked = -math.inf, False, False
        self._waiting: list[Reading] = []
        self._past: deque[Keyframe] = deque(maxlen=MOST_PAST)
        self._rivals: list[tuple[Floats, float]] = []  # How far off each is, and its odds.
        self._reach, self._unseen = USUAL_REACH, 0.0
        self.is_trusted = self.has_jumped = self._is_carried = self._has_learnt = False
        self._biases: dict[Link, tuple[float, float]] = {}
        """As they were when a check last bore the track out."""
        self._belief: Belief | None = None

    def step(self, time: float, readings: Sequence[Reading]) -> None:
        """Move on to a later time. `revise` then takes the readings in."""
        own = self._mover.number
        self._sure_at = self._sure_at if self.time > -math.inf else time
        self.time, self._belief, self.has_jumped, self._is_carried = time, None, False, False
        had_odometry = bool(self.odometer)
        for row in sorted((one for one in readings if one.is_odometry), key=lambda one: one.time):
            self.odometer.add(row)
        is_new = HEADING not in self._axes and any(one.needs_heading(own) for one in readings)
        if is_new or had_odometry != bool(self.odometer):
            self._axes = (*range(self._dim), HEADING)
            self.filter, self.is_trusted, self._searched_at = None, False, -math.inf
        self._waiting = [one for one in self._waiting if one.time > time - WAITING_S]
        self._waiting += [one for one in readings if not one.is_odometry]
        if self.filter:
            self.filter.predict(time)
            self.filter.follow(self.odometer)

    def hear(self, number: int, time: float, message: TrackMessage, readings: object = ()) -> bool:
        """What a neighbour said. True if that is a reason to `revise`."""
        self.references.hear(number, time, message)
        return any(end.body == number for one in self._waiting for end in one.ends)

    def is_companion(self, number: int) -> bool:
        return False

    def revise(self) -> None:
        """Use the readings whose other ends have said where they are."""
        ready = [resolved(one, self._mover.number, self.references) for one in self._waiting]
        self._waiting = [one for one, own in zip(self._waiting, ready, strict=True) if not own]
        if not (readings := normal_points(filter(None, ready))):
            return
        self._belief, record = None, None
        if self.filter:
            if not self._is_tight(self.filter.estimate()[1]):  # Tangents from so far may mislead.
                self._is_unchecked, self._started_at = True, self.time
            self.filter.update(readings, self.errors, self._reach)
            mean, covariance = self.filter.estimate()
            self._measure(readings, mean[:POSE])
            record = (mean[:POSE], covariance[:POSE, :POSE]) if self.is_trusted else None
        when = sum(one.time for one in readings) / len(readings)
        self._past.appendleft(
            Keyframe(max([when, *(one.time for one in self._last)]), readings, record)
        )
        is_failing = self._failing_since is not None
        if self.belief().status is Status.LOCATED and not (is_failing or self._is_bent):
            age = self.time - self._started_at
            longest = RECENT_S if self._may_have_slipped else CHECK_EVERY_S
            self._sure_at, wait = self.time, min(SEARCH_EVERY_S + age / 2, longest)
        else:
            wait = min(SEARCH_EVERY_S + 0.05 * (self.time - self._sure_at), SLOWEST_SEARCH_S)
        if self.time >= self._searched_at + wait - 1e-6:
            self._search()

    def belief(self) -> Belief:
        self._belief = self._belief or self._judged()
        return self._belief

    def message(self) -> TrackMessage:
        if not self.filter or (belief := self.belief()).status is not Status.LOCATED:
            return TrackMessage()
        return beliefs.as_message(self.filter, belief)

    def readings_to_tell(self, *, is_heartbeat: bool) -> list[Measurement]:
        return []

    @property
    def sigma(self) -> float:
        """In metres, of the kind that says most of its place."""
        sigmas = [one.sigma * kind.metres(self._reach) for kind, one in self.errors.items()]
        return min(sigmas, default=self._mover.site.sigma)

    @property
    def velocity(self) -> Floats:
        rates = self.filter.estimate()[0][POSE:] if self.filter else np.zeros(POSE)
        return rates[: self._dim]

    @property
    def poses(self) -> Floats:
        """Shape (count, POSE): its own, if it has one, and then its rivals'."""
        if not self.filter:
            return np.zeros((0, POSE))
        gaps = np.array([np.zeros(POSE), *(gap for gap, _ in self._rivals)])
        return self.filter.estimate()[0][:POSE] + gaps

    @property
    def _wheels(self) -> Odometer:
        """The odometry, if it is to be believed."""
        return Odometer(self._mover.number) if self.doubts_odometry else self.odometer

    @property
    def _last(self) -> list[Keyframe]:
        return [self._past[0]] if self._past else []

    def _measure(self, readings: Sequence[Reading], pose: Floats) -> None:
        """The length of a typical link, and the variance of what errs with no residual."""
        for one in readings:
            if known := next((end.known for end in one.ends if end.known), None):
                length = math.dist(known.pose[:HEADING], pose[:HEADING])
                self._reach += 0.02 * (length - self._reach)
                surveyed = known.covariance[0, 0] * known.is_still
                self._unseen += 0.02 * (surveyed - self._unseen)

    def _judged(self) -> Belief:
        if not self.filter:
            return statuses.searching(self._mover.area, None)
        belief = beliefs.located(self.filter, self._dim, self.errors, self._reach, self._unseen)
        slips = self._wheels and (self._is_carried or self.filter.weights[-1] > SLIPPING)
        suspects = (self._mover.number,) * bool(slips or self.doubts_odometry)
        belief = replace(belief, suspects=suspects, sigma=self.sigma)
        position, spread = belief.position, belief.covariance
        inward = position.clip(*self._mover.area) - position
        anchors = self.references.places([*self.references.said], self.time)
        checks = {
            Doubt.LOOSE: not self._is_tight(spread)
            or self._sees_too_few
            or is_far_outside(position[None], anchors, self.errors)[0],
            Doubt.MISFIT: self._failing_since is not None,
            Doubt.OUTSIDE: inward @ np.linalg.solve(spread, inward) > SAME**2,
            Doubt.UNCHECKED: not ((self.is_trusted and not self._is_unchecked) or self._rivals),
        }
        doubt = next((doubt for doubt, holds in checks.items() if holds), None)
        if not (doubt or self._rivals):
            return belief
        belief = replace(belief, heading=None, heading_sigma=None)
        return statuses.doubted(belief, doubt) if doubt else beliefs.ambiguous(belief, self._rivals)

    @property
    def _failing_since(self) -> float | None:
        return failing_since(self.filter.links.values()) if self.filter else None

    @property
    def _sees_too_few(self) -> bool:
        """With no odometry, a place and a heading take three level links at about one time."""
        if HEADING not in self._axes or self.odometer or not self._past:
            return False
        recent = takewhile(lambda one: one.time > self._past[0].time - RECENT_S, self._past)
        readings = (one for frame in recent for one in frame.readings)
        return len({one.link for one in readings if not one.kind.needs_heights}) < 3

    @property
    def _may_have_slipped(self) -> bool:
        links = self.filter.links.values() if self.filter and self._wheels else ()
        return has_failing_link(links, self.time)

    def _is_tight(self, covariance: Floats) -> bool:
        return bool(
            is_tight(covariance[: self._dim, : self._dim], self._reach, HEADING in self._axes)
        )

    @property
    def _is_bent(self) -> bool:
        assert self.filter
        variances = self.filter.estimate()[1].diagonal()
        is_wide = variances[: self._dim].sum() > (STRAIGHT * self._reach) ** 2
        return bool(is_wide or variances[HEADING] > KNOWN_HEADING**2)

    def _search(self) -> None:
        self._searched_at, self._belief = self.time, None
        since = max(self.time - PAST_S, self._failing_since or -math.inf)
        frames = spread_out(takewhile(lambda one: one.time >= since, self._past), self.time)
        frames = frames or self._last
        if not any(end.known for frame in frames for one in frame.readings for end in one.ends):
            return
        self._test_odometry()
        kalman, is_check = self.filter, self.is_trusted and self._failing_since is None
        window, minima = self._solved(frames, is_check=is_check, is_trusted=self.is_trusted)
        if self._wheels and self._has_learnt and (window.scale > 1 or self._may_have_slipped):
            # A slip that went unnoticed sets the past against the present. Then the present counts.
            recent = [*takewhile(lambda one: one.time > self.time - RECENT_S, self._past)]
            present, alone = self._solved(
                densely(recent or self._last), is_check=False, is_trusted=False
            )
            if self._is_overruled(present, alone):
                self._conclude(present, alone)
                self._is_carried = True
                return
        self._conclude(window, minima)
        if is_check and kalman and kalman is self.filter and self.is_trusted and window.scale == 1:
            keys = (key for key in window.entries.index if key[0] != "pose")
            self._biases = {key: bias for key in keys if (bias := kalman.bias(*key))}

    def _solved(
        self, frames: Sequence[Keyframe], *, is_check: bool, is_trusted: bool
    ) -> tuple[Window, Minima]:
        kalman, levels = self.filter, FIRST_LEVELS
        if kalman and is_trusted and kalman.models.levels is not None:
            levels = 2 * kalman.weights @ kalman.models.levels
        speed = float(np.linalg.norm(self.velocity)) * self.is_trusted
        window = Window(
            *(self._mover.number, self._axes, frames, self.errors, self._wheels, self._held),
            *(self._mover.area, levels, speed),
        )
        starts = window.starts(CHECKING_STARTS if is_check else STARTS, self._rng)
        if kalman:
            starts = solutions.starts_with(window, starts, kalman, is_trusted=is_trusted)
        if not is_check:
            window.recall(self._biases, starts)
        return window, window.solve(starts)

    def _is_overruled(self, window: Window, minima: Minima) -> bool:
        found = solutions.plausible(window, minima)
        is_clear = window.scale == 1 and self._is_tight(found[0].covariance)
        likely = [one for one in found if one.odds > LEAST_ODDS]
        return is_clear and not (
            self.filter and solutions.followed(self.filter, likely, window.frames[-1].time)
        )

    def _test_odometry(self) -> None:
        is_noisy = any(one.sigma > kind.first_sigma for kind, one in self.errors.items())
        is_due = self.odometer and self.time >= self._tested_at + RECENT_S
        if not (is_due and (is_noisy or self.doubts_odometry or not self._has_learnt)):
            return
        is_wrong = is_contradicted(self._mover, self._past, self.odometer, self._held, self._rng)
        self._tested_at = self.time + 3 * CHECK_EVERY_S * (is_wrong is False)
        if is_wrong is not None and is_wrong != self.doubts_odometry:
            self.doubts_odometry, self.filter, self.is_trusted = is_wrong, None, False
            if is_wrong:
                self.errors, self._biases = SiteErrors(self._mover.site.sigma), {}
                self._has_learnt = False

    def _conclude(self, window: Window, minima: Minima) -> None:
        found, was_trusted = solutions.plausible(window, minima), self.is_trusted
        likely = [one for one in found if was_trusted or one.odds > LIKELY]
        own = (
            solutions.followed(self.filter, likely, window.frames[-1].time) if self.filter else None
        )
        if own is None and was_trusted:
            if not self._is_tight(found[0].covariance):
                return  # A few wild readings can do that. If it has jumped, more will follow.
            self.has_jumped, self._is_carried = True, self._failing_since is not None
            since = [one for one in self._past if one.time >= window.frames[0].time]
            self._past = deque((one._replace(record=None) for one in since), MOST_PAST)
        if own is None or self._is_worse_than(own):
            models = wheeled_models() if self._wheels else free_models(self._axes)
            self.filter = solutions.filter_from(window, minima, own or found[0], models, self.time)
            self.filter.follow(self.odometer)
            self._started_at = self.time
            self._reach = self._reach if was_trusted else window.size
        self._rivals, may_be_turned = solutions.rivals_of(best := own or found[0], found)
        if self.filter and may_be_turned:
            self.filter.doubt_heading()
        is_sure = was_trusted or self._is_tight(best.covariance)
        self.is_trusted = own is not None and not self._rivals and is_sure
        self._has_learnt |= was_trusted
        self._is_unchecked &= not self._is_tight(best.covariance)
        if 1 < window.scale < MOST_WIDENING and not self._has_learnt:
            for kind in {one.kind for one in window.readings}:
                self.errors[kind].widen(window.scale**0.5)

    def _is_worse_than(self, found: Found) -> bool:
        """A filter that is too wide for its tangents gives way to a search that is not."""
        assert self.filter
        ours, theirs = self.filter.estimate()[1].diagonal(), found.covariance.diagonal()
        is_wide = ours[:2].sum() > max((STRAIGHT * self._reach) ** 2, 4 * theirs[:2].sum())
        was_unsure = not self.is_trusted and not self._is_tight(found.covariance)
        is_turned = theirs[HEADING] < KNOWN_HEADING**2 < ours[HEADING]
        # Odometry is of no use until the heading is known. Without it, a restart loses more.
        is_turned &= bool(self._wheels) or 9 * theirs[HEADING] < ours[HEADING]
        return bool(is_wide or is_turned or was_unsure)
