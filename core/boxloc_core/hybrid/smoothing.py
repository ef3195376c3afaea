"""After the verdict: neighbours in different regions settle their differences.

A verdict rests on one region's links. Its ellipse is honest as it stands, and the other links can
only bring the position nearer the truth. A sensor judges those that it left out of its report.
"""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Status
from boxloc_core.frame_loss import copies_needed
from boxloc_core.hybrid.gaussian import Refinement
from boxloc_core.hybrid.messages import Fix, Stage, Verdicts
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.hybrid.reports import LEAST_SHARE
from boxloc_core.model.kinds.range import link_geometry, typical_link
from boxloc_core.model.noise import Noise
from boxloc_core.sensor import Sensor

STEPS = 8
"""Each carries news one hop, and the links that a leader lacks are a few hops away."""
WORTH_TELLING = 0.02
"""In sigmas."""
MOST_SHIFT = 3.0
"""In standard deviations. More links seldom move an estimate so far, unless they are wrong."""
LEFT_OUT = 0.1
"""The share of sensors that may miss a neighbour's verdict to loss. They keep their own."""


class Smoothing:
    def __init__(
        self, sensor: Sensor, neighbours: NeighbourFixes, verdicts: Verdicts, left_out: Bools
    ) -> None:
        self._sensor, self._neighbours, self._left_out = sensor, neighbours, left_out
        self._reach = typical_link(sensor.ranges.distance, sensor.site.sigma)
        self.belief = self._verdict = verdicts.beliefs[sensor.number]
        self._refinement = Refinement(sensor, neighbours, self.belief.position)
        moves = verdicts.refine and verdicts.may_move and self.belief.status is Status.LOCATED
        self._steps = STEPS * (moves and sensor.anchor is None)
        self._must_announce, self._times_told = verdicts.refine, 0
        self._said = self.belief.position
        self.busy = False

    def step(self, *, repeat: bool, loss: float) -> Fix | None:
        others, belief = self._neighbours, self._verdict
        sigma = belief.sigma or self._sensor.site.sigma
        waiting = others.stage < Stage.CHECKED
        waiting[list(others.lost)] = False
        self.busy = self._refinement.steps < self._steps and not waiting.any()
        if self.busy:
            self._move(sigma)
        if self._left_out.any():
            self._judge(sigma)
        position = self.belief.position
        move = float(np.linalg.norm(position - self._said))
        copies = copies_needed(loss, LEFT_OUT / max(len(waiting), 1)) * self._must_announce
        is_news = move > WORTH_TELLING * sigma and others.may_speak(move, smoothing=True)
        if not (self._times_told < copies or repeat or is_news):
            return None
        self._times_told, self._said = self._times_told + 1, position
        self.busy = self.busy or self._times_told < copies
        sound = belief.status in (Status.LOCATED, Status.ANCHOR) and not belief.misplaced
        stage = Stage.CHECKED if sound else Stage.REFUTED
        return Fix(tuple(position.tolist()), 0.0, stage, belief.delay or 0.0)

    def _move(self, sigma: float) -> None:
        others, belief, site = self._neighbours, self._verdict, self._sensor.site
        ranges, refinement = self._sensor.ranges, self._refinement
        checked = others.stage == Stage.CHECKED
        refinement.step(checked, ranges.sigma * sigma / site.sigma, self._bias())
        shift = refinement.position - belief.position
        sigmas = float(shift @ np.linalg.solve(belief.covariance, shift)) ** 0.5
        refinement.position = belief.position + shift * MOST_SHIFT / max(sigmas, MOST_SHIFT)
        self.belief = replace(self.belief, position=refinement.position)

    def _judge(self, sigma: float) -> None:
        """Add to the leader's suspects those among the links that it never saw."""
        others, site, ranges = self._neighbours, self._sensor.site, self._sensor.ranges
        length, _ = link_geometry(self.belief.position - others.position, ranges.rise, self._reach)
        excess, _ = site.kind.excess(ranges.distance, length, self._reach)
        noise, roughness = Noise(sigma, self._reach), ranges.sigma / site.sigma
        errors = noise.within_reach((excess - self._bias()) / roughness)
        # Each end rests on at least its share of links, or on a survey.
        doubt = np.full(len(ranges), 2 * site.dim / LEAST_SHARE * sigma**2)
        doubt += (self._sensor.anchor_sigma**2 + others.spread**2) / roughness**2
        wrong = noise.memberships(errors, doubt)[0] < 0.5
        found = ranges.neighbours[wrong & self._left_out & (others.stage >= Stage.SURVEYED)]
        suspects = tuple(sorted({*self._verdict.suspects, *found.tolist()}))
        if suspects != self.belief.suspects:
            self.belief = replace(self.belief, suspects=suspects)

    def _bias(self) -> Floats:
        """What the radios add to each link."""
        belief, distance = self._verdict, self._sensor.ranges.distance
        lever = self._sensor.site.kind.lever(distance, self._reach)
        delays = ((belief.delay or 0.0) + self._neighbours.delay) * lever
        scale = belief.range_scale or 0.0
        return delays + (belief.range_offset or 0.0) + scale / (1 + scale) * distance
