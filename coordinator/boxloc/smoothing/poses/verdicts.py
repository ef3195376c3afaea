"""What each row of a path may claim, and each node that stands still."""

from dataclasses import replace

import numpy as np

from boxloc.smoothing.fit import SENSELESS
from boxloc.smoothing.poses.fit import FIRST_SERIES, PoseFit
from boxloc.smoothing.poses.search import PoseSearch
from boxloc.smoothing.poses.starts import BRIEF_S
from boxloc.smoothing.uncertainty import Covariances
from boxloc.smoothing.verdicts import COASTING_S, FITS, PathRows, Verdict, among_rivals, near
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.fusion.filter import KNOWN_HEADING
from boxloc_core.fusion.readings import is_far_outside
from boxloc_core.fusion.solutions import is_tight
from boxloc_core.hybrid.fitting.verdicts import WIDEST, among_places
from boxloc_core.model.kinds.bearing import TURN
from boxloc_core.model.kinds.kind import HEADING, Kind, wrapped
from boxloc_core.model.kinds.range import DELAYS, Ranging
from boxloc_core.model.radio_errors import ANTENNA_SHARE
from boxloc_core.model.variables import Variables


def scattered_kinds(fit: PoseFit) -> list[tuple[Kind, float]]:
    """Those whose readings fit no path at all, with their sigmas."""
    return [
        (series.kind, levels.sigma)
        for series, levels in zip(fit.layout.log.series, fit.levels, strict=True)
        if levels.sigma > max(SENSELESS * levels.fresh.reach, 2 * series.stated)
    ]


class Judge:
    def __init__(self, found: PoseSearch, *, is_senseless: bool) -> None:
        self._fit, self._twins, self._tracked = fit, _, _ = found
        self._log, self._unknowns = fit.layout.log, fit.layout.unknowns
        self._is_senseless, series = is_senseless, fit.layout.log.series
        slacks = [
            fit.optimum.parts[FIRST_SERIES + 2 * index].slack(one.fresh.sigma * one.roughness)
            for index, one in enumerate(fit.levels)
        ]
        slack = float(np.mean(slacks or [1.0]))
        none = np.zeros((fit.layout.banded, 0))
        self.covariances = Covariances(fit.optimum, slack, slack * self._log.overcount, 0.0, none)
        lasting = [
            (levels.lasting * one.kind.metres(fit.reach)) ** 2
            for one, levels in zip(series, fit.levels, strict=True)
            if one.kind.ends > 1
        ]
        self._unseen = ANTENNA_SHARE * min(lasting, default=0.0) * np.eye(self._log.dim)
        self._fits = [np.abs(fit.errors(index)) < FITS for index in range(len(series))]

    def path(self, body: int, times: Floats) -> PathRows:
        fit, unknowns, dim = self._fit, self._unknowns, self._log.dim
        knot, between = unknowns.between(np.full(len(times), body), times)
        pose, rate = (unknowns.blend(knot, between.weights[:, row]) for row in (0, 1))
        agility = fit.agility[np.searchsorted(unknowns.intervals, knot)]
        if body in self._log.reckonings:
            agility[:, :2] = agility[:, HEADING:] = 0.0
        whole = self.covariances.of(pose)
        whole += (between.variance[:, None] * agility)[:, None] * np.eye(whole.shape[1])
        covariance, own = whole[:, :dim, :dim] + self._unseen, pose.read(fit.state)
        spread = np.einsum("nii->n", covariance)
        # A long ellipse lies along a ring, which bends away from it by s² / 2r.
        bend = 3 * np.minimum(spread / (2 * fit.reach), fit.reach) ** 2
        covariance += bend[:, None, None] * np.eye(dim)
        rivals = [(pose.read(one.state) - own, one.odds[knot]) for one in self._twins]
        gap, odds, widening = among_rivals(
            covariance, ((gaps[:, :dim], odds, 0 * covariance) for gaps, odds in rivals)
        )
        still = fit.state[unknowns.points[self._log.heard & ~self._log.moves, :dim]]
        kinds = [one.kind for one in self._log.series if (one.bodies == body).any()]
        outside = times[is_far_outside(own[:, :dim], still, kinds)]
        is_wide = ~is_tight(covariance, fit.reach, self._log.faces[body])
        is_heard, is_misfit = self._borne_out(body, times)
        verdict = np.select(
            [
                is_misfit | self._is_senseless,
                is_wide | near(times, outside, COASTING_S, COASTING_S),
                ~is_heard,
                odds > 0,
            ],
            [Verdict.MISFIT, Verdict.WIDE, Verdict.UNHEARD, Verdict.AMBIGUOUS],
            Verdict.LOCATED,
        )
        sigma = np.sqrt(np.maximum(whole[:, HEADING, HEADING], 0.0))
        is_known = (verdict == Verdict.LOCATED) & (sigma < KNOWN_HEADING) & self._log.faces[body]
        for gaps, chance in rivals:
            is_known &= (chance == 0) | (np.abs(wrapped(gaps[:, HEADING])) < FITS * sigma)
        heading = np.where(
            is_known[:, None], np.column_stack([wrapped(own[:, HEADING]), sigma]), np.nan
        )
        position, velocity = own[:, :dim], rate.read(fit.state)[:, :dim]
        return PathRows(
            times, position, velocity, covariance + widening, verdict, position + gap, odds, heading
        )

    def standing(self, node: int) -> Belief:
        """In the user's frame. A node that moves has only its radio's part right."""
        fit, log, network = self._fit, self._log, self._log.network
        entries, identity = self._unknowns.points[node, : log.dim], np.eye(log.dim)
        if network.is_anchor[node]:
            spread = identity * network.anchor_sigma[node] ** 2
            belief = Belief(Status.ANCHOR, network.anchors[node], spread)
        elif log.sought[node]:
            own = self.covariances.of(Variables.at(entries[None]))[0] + self._unseen
            chances = [
                (one.state[entries], one.odds[len(self._unknowns.node) + node])
                for one in self._twins
            ]
            places, odds = map(
                np.array,
                zip((fit.state[entries], 1.0), *(one for one in chances if one[1]), strict=True),
            )
            belief = replace(among_places(places, odds, places[0], own, own), position=places[0])
            belief, fits = belief.shifted(log.origin), self._readings_of(node)[1]
            doubt = Doubt.LOOSE if own.trace() > (WIDEST * fit.reach) ** 2 else None
            if doubt := Doubt.MISFIT if self._is_senseless or fits.mean() < 0.5 else doubt:
                belief = Belief(Status.UNLOCATED, belief.position, belief.covariance, doubt=doubt)
        else:
            anywhere = identity * fit.reach**2
            belief = Belief(Status.UNLOCATED, log.origin, anywhere, doubt=Doubt.NO_ANCHORS)
        return self._with_biases(belief, node)

    def _with_biases(self, belief: Belief, node: int) -> Belief:
        layout, state = self._fit.layout, self._fit.state
        turn, delay = (layout.biases.get((one.name, node)) for one in (TURN, DELAYS))
        is_placed = belief.status in (Status.ANCHOR, Status.LOCATED) and not self._is_senseless
        if turn and is_placed and (sigma := self.covariances.sigma_of(turn)) < KNOWN_HEADING:
            heading = wrapped(state[self._unknowns.points[node, HEADING]] + state[turn])
            belief = replace(belief, heading=float(heading), heading_sigma=sigma)
        kinds = self._log.kinds
        if not delay or any(isinstance(kind, Ranging) and not kind.is_sharp for kind in kinds):
            return belief
        offset, scale = (layout.biases.get((name,)) for name in ("offset", "scale"))
        return replace(
            belief,
            range_offset=float(state[offset]) if offset else 0.0,
            range_scale=float(state[scale]) if scale else 0.0,
            delay=float(state[delay]),
            delay_sigma=self.covariances.sigma_of(delay) or None,
        )

    def _readings_of(self, node: int) -> tuple[Floats, Bools]:
        """The times of its links' normal points, in order, and whether they fit."""
        times, fits = [np.zeros(0)], [np.zeros(0, bool)]
        for series, own_fits in zip(self._log.series, self._fits, strict=True):
            own = (series.bodies == node).any(axis=1) & (
                series.kind.ends > 1 or not self._log.moves[node]
            )
            times.append(series.time[own])
            fits.append(own_fits[own])
        order = np.argsort(np.concatenate(times))
        return np.concatenate(times)[order], np.concatenate(fits)[order]

    def _borne_out(self, body: int, times: Floats) -> tuple[Bools, Bools]:
        """Whether other places were searched for, and whether the readings speak against it."""
        fit, tracked, (heard, fits) = self._fit, self._tracked[body], self._readings_of(body)
        coasting = max(COASTING_S, 1.5 * self._log.habit[body])
        first, last = (np.searchsorted(heard, times + way * coasting / 2) for way in (-1, 1))
        misses = np.append(0, np.cumsum(~fits))
        is_misfit = 2 * (misses[last] - misses[first]) > np.maximum(last - first, 4)
        searched = tracked.time[tracked.is_searched]
        faces = self._log.faces[body]  # A place and a heading take three level links.
        links = sum(
            near(times, one.time[one.link == link], coasting / 2, coasting / 2).astype(int)
            for one in self._log.series
            if not (faces and one.kind.needs_heights)
            for link in np.unique(one.link[(one.bodies == body).any(axis=1)])
        )
        fixed = times[np.asarray(links + 0 * times) >= (3 if faces else self._log.dim)]
        is_heard = near(times, searched, BRIEF_S, BRIEF_S) & near(
            times, fixed, coasting / 2, coasting / 2
        )
        if body in self._log.reckonings:  # It carries what was found, as far as it does not slip.
            knots = fit.layout.strides.knot[fit.slips | ~fit.layout.strides.is_exact]
            breaks = np.union1d(
                self._unknowns.time[knots[self._unknowns.node[knots] == body]], times[is_misfit]
            )
            stretch = np.searchsorted(breaks, times)
            is_carried = np.isin(stretch, np.searchsorted(breaks, searched))
            is_heard |= is_carried & ~near(times, breaks, 0.0, self._log.steps[body])
        return is_heard, is_misfit
