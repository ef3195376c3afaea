"""One moving node: it searches for its place, then filters, and searches again when in doubt.

A step brings the time and new readings. Within a step the node may revise its answer several
times, as its neighbours revise theirs. It never waits for them.
"""

import math
from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief
from boxloc_core.hybrid.search import Place
from boxloc_core.tracking import motion, statuses
from boxloc_core.tracking.acquisition import Sighting, sight
from boxloc_core.tracking.calibration import MOST_ANCHORS
from boxloc_core.tracking.companions import MOST_COMPANIONS
from boxloc_core.tracking.doubts import Misfits, may_be_mirrored
from boxloc_core.tracking.estimator import Estimator
from boxloc_core.tracking.messages import OWN, Measurement, Mover, TrackMessage
from boxloc_core.tracking.momentum import Momentum
from boxloc_core.tracking.overheard import Overheard
from boxloc_core.tracking.references import References

RECENT_S = 2.0
"""The search uses each neighbour's last reading, if it is no older."""
SEARCH_EVERY_S = 0.4
SURE = 0.98
"""The weight at which one place is the only one."""
WIDEST = 0.2
"""In typical ranges. A standard deviation above this bends an ellipse into an arc."""
SETTLING_S = 2.5
"""How long neighbours that all start at once need to agree."""
BLIND_SEARCHES = 4
"""After so many that found no place that fits, the noise must be larger than was thought."""


class Tracker:
    def __init__(self, mover: Mover, rng: np.random.Generator) -> None:
        self._mover, self._dim = mover, mover.site.dim
        self._estimator, self.references = Estimator(mover, rng), References(self._dim)
        self._overheard, self._misfits = Overheard(mover.number), Misfits(self._dim)
        self._momentum = Momentum()
        self.time = self._searched_at = -math.inf
        self._started_at = self._disputed_at = math.inf
        self._readings: list[Measurement] = []
        self._recent: dict[int, Measurement] = {}
        self._sighting: Sighting | None = None
        self._typical_range, self._blind_searches = 0.0, 0
        self._in_doubt, self._is_revised = True, False
        self.is_provisional = False
        """Whether the last revision left readings out, so that another must follow."""

    def step(self, time: float, readings: Sequence[Measurement]) -> None:
        """Move on to a later time. `revise` then takes the readings in."""
        if self._has_started:
            self._misfits.conclude(self._fits, self._recent)
            doubts = not self._in_doubt and (self._is_too_wide or self._may_have_crossed)
            self._in_doubt |= doubts
            self._estimator.predict(time, widen=doubts, forget_velocity=self._is_settling)
        self.time, self._readings = time, list(readings)
        self._is_revised, self._momentum = False, Momentum()
        self._overheard.forget_before(time)
        recent = (*self._recent.values(), *readings)
        self._recent = {one.neighbour: one for one in recent if time - one.time < RECENT_S}
        if readings:
            usual = sum(one.distance for one in readings) / len(readings)
            self._typical_range = 0.9 * (self._typical_range or usual) + 0.1 * usual
            self._estimator.noise.stated = sum(one.sigma for one in readings) / len(readings)

    def hear(
        self, number: int, time: float, message: TrackMessage, readings: Sequence[Measurement]
    ) -> bool:
        """What a neighbour said, and its readings. True if that is a reason to `revise`."""
        references = self.references
        was_anchor, had_fix = references.is_anchor(number), references.has_fix(number, time)
        references.hear(number, time, message)
        if references.is_anchor(number):
            return not was_anchor
        self._overheard.hear(number, readings)
        if self.is_companion(number):
            return bool(readings) or not had_fix or self._in_doubt
        return any(one.neighbour == number for one in self._readings)

    def is_companion(self, number: int) -> bool:
        return number in self._estimator.companions

    def revise(self) -> None:
        """Use this step's readings, with what the neighbours have said by now."""
        is_first, self._is_revised, self.is_provisional = not self._is_revised, True, False
        self._readings += self._overheard.take()
        if not (self._readings and self._recent):
            return
        if self._has_started:
            self._update(first_hand=is_first and not (self._in_doubt or self.is_well_anchored))
            self._in_doubt |= not self.is_provisional and self._misfits.show_it_lost(self._fits)
        is_due = self.time == self._searched_at or self.time >= self._searched_at + SEARCH_EVERY_S
        if self._in_doubt and is_due:
            self._search()

    def message(self) -> TrackMessage:
        if self._in_doubt:
            return TrackMessage(
                cover=seen.finding.cover if (seen := self._fresh_sighting) else None
            )
        fix = self._estimator.fix()
        # A first fix can jump by metres, which must not be made larger.
        if self._estimator.is_borrowing and not self._is_young:
            fix = self._momentum.extrapolated(fix)
        return TrackMessage(fix=fix)

    def readings_to_tell(self, *, is_heartbeat: bool) -> list[Measurement]:
        """For neighbours that may have it as a companion. One that stands still tells few."""
        moving = sum(not self.references.is_anchor(number) for number in self._recent)
        if not 0 < moving <= MOST_COMPANIONS or len(self._recent) > moving + MOST_ANCHORS:
            return []
        if self._in_doubt or not self._estimator.stands_still:
            return [*{one.neighbour: one for one in self._readings if one.source == OWN}.values()]
        return list(self._recent.values()) if is_heartbeat else []

    def belief(self) -> Belief:
        if not self._has_started:
            return statuses.searching(self._mover.area, self._sighting and self._sighting.finding)
        belief = statuses.located(self._mover, self._estimator, self.sigma)
        is_unchecked = (
            self._is_young and self._estimator.is_borrowing and len(self._recent) <= self._dim + 1
        )
        if not (self._in_doubt or self._is_settling or is_unchecked or self._is_too_wide):
            return belief
        seen = self._fresh_sighting
        places = seen.finding.places if seen and self._is_compact(seen.best) else []
        return statuses.doubted(belief, places)

    @property
    def is_well_anchored(self) -> bool:
        """Anchors alone fix it, with one to spare. What its neighbours add then matters little."""
        return sum(map(self.references.is_anchor, self._recent)) > self._dim + 1

    @property
    def sigma(self) -> float:
        """Of a typical range, as learnt so far."""
        estimator = self._estimator
        return estimator.noise.sigma_at(self._typical_range) * math.sqrt(estimator.noise_ratio)

    @property
    def velocity(self) -> Floats:
        return self._estimator.velocity

    @property
    def _has_started(self) -> bool:
        return self._started_at <= self.time

    @property
    def _is_young(self) -> bool:
        return self.time < self._started_at + SETTLING_S

    @property
    def _is_settling(self) -> bool:
        """Among neighbours that are new themselves, a change of place is not yet motion."""
        if not (self._is_young and (update := self._estimator.last_update)):
            return False
        speeds = np.sqrt(update.ends.speed_variance[update.model.is_borrowed])
        return bool((speeds > motion.FIRST_SPEED_SIGMA / 4).sum() > len(update.ends.numbers) / 2)

    @property
    def _fits(self) -> dict[int, bool]:
        return update.own_fit if (update := self._estimator.last_update) else {}

    @property
    def _fresh_sighting(self) -> Sighting | None:
        return self._sighting if self.time - self._searched_at < RECENT_S else None

    @property
    def _widest(self) -> float:
        return max(WIDEST * self._typical_range, 3 * self.sigma)

    @property
    def _is_too_wide(self) -> bool:
        return bool(self._estimator.covariance.trace() > self._widest**2)

    @property
    def _may_have_crossed(self) -> bool:
        estimator = self._estimator
        is_fresh = estimator.last_update is not None
        return is_fresh and self._may_be_mirrored(estimator.position, estimator.covariance)

    def _may_be_mirrored(self, position: Floats, covariance: Floats) -> bool:
        ends = self.references.ends(list(self._recent.values()), self.time)
        if ends is None or not all(self._mover.free):
            return False
        return may_be_mirrored(position, covariance, ends.position, self.sigma)

    def _is_compact(self, place: Place) -> bool:
        return place.radius < 2 * self._widest

    def _update(self, *, first_hand: bool = False) -> None:
        estimator, references, readings = self._estimator, self.references, self._readings
        heard = [] if self.is_well_anchored else self._overheard.heard_in_full(references.is_known)
        estimator.accompany(heard, references)
        if first_hand:
            # Anchors barely move a node that a dozen neighbours hold, so they have the first word.
            readings = [
                one
                for one in readings
                if references.is_anchor(one.neighbour) or one.neighbour in estimator.companions
            ]
            self.is_provisional = len(readings) < len(self._readings)
        estimator.update(readings, references)

    def _search(self) -> None:
        estimator, readings = self._estimator, list(self._recent.values())
        is_first_look, self._searched_at = self._searched_at < self.time, self.time
        seen = sight(readings, estimator, self.references, self.time, self._mover.area)
        self._sighting = seen
        if seen is None:
            return
        if seen.fits_nowhere:
            self._blind_searches += is_first_look
            if is_first_look and self._blind_searches % BLIND_SEARCHES == 0:
                estimator.noise.widen()
            return
        self._blind_searches, is_compact = 0, self._is_compact(seen.best)
        is_sure = (
            is_compact
            and seen.best.weight > SURE
            and seen.ring_count >= sum(self._mover.free)
            # Close to the line of its neighbours, a place and its mirror image merge into one.
            and not self._may_be_mirrored(seen.best.centre, seen.best.covariance)
        )
        if self._started_at < self.time and self._keeps_its_track(seen, is_sure=is_sure):
            return
        if is_compact:
            estimator.start(seen.best.centre, 2 * seen.best.covariance, self.time)
            self._started_at, self._disputed_at = self.time, math.inf
            self._misfits, self._in_doubt = Misfits(self._dim), not is_sure
            self._update()

    def _keeps_its_track(self, seen: Sighting, *, is_sure: bool) -> bool:
        position, spread = self._estimator.position, self._estimator.covariance.trace() ** 0.5
        if not seen.allows(position, spread):
            # Outliers can agree on a place by chance, but hardly twice.
            self._disputed_at = min(self._disputed_at, self.time)
            return self._disputed_at == self.time
        self._disputed_at, best = math.inf, seen.best
        if is_sure and (self._misfits.show_it_lost(self._fits) or spread > 2 * best.radius):
            return False
        is_near = np.linalg.norm(position - best.centre) < 3 * (best.radius + spread)
        self._in_doubt = not (is_sure and is_near)
        return True
