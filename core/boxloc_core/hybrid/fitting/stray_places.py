"""Where else a node with few links may be, if more of them are outliers than seem to be.

Each such place may be too unlikely for a rival, and some are smears with no peak to be found. But
they are many, and `located` is a promise about all of them together. So they are sampled,
with outliers as common as the site has shown them to be.
"""

import math
from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.hybrid.fitting import delays
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.residuals import seen_noise
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.hybrid.fitting.silence import crowding
from boxloc_core.hybrid.fitting.trilateration import RINGS_CROSSED, PlacedLinks
from boxloc_core.hybrid.fitting.verdicts import FAR_OUTSIDE, MOST_WIDENING
from boxloc_core.hybrid.messages import MOST_MODES
from boxloc_core.model.radio_errors import ODD_SHARE

SAMPLES = 1500
"""Each crossing of two of four rings gets over a hundred, which tell its odds to about a tenth."""
TAKEN_IN = 4.0
"""In standard deviations: where a widened ellipse has the stray places, on average."""


def allow_for_strays(
    beliefs: list[Belief], best: Solution, rng: np.random.Generator
) -> Work[list[Belief]]:
    """Widen the ellipse of each located node that may well be far outside, or make it ambiguous."""
    problem, fitted, beliefs = best.problem, Linearised(best), list(beliefs)
    seen, degree = best.under(replace(best.model, noise=seen_noise(fitted))), problem.graph.degree
    yield 2 * fitted.effort
    few_links = (degree >= problem.dim) & (degree <= RINGS_CROSSED[problem.dim])
    for node in np.flatnonzero(few_links & ~best.model.held & problem.site.kind.is_sharp).tolist():
        if beliefs[node].status is Status.LOCATED:
            beliefs[node] = yield from _checked(beliefs[node], seen, fitted, node, rng)
    return beliefs


def _checked(
    belief: Belief, best: Solution, fitted: Linearised, node: int, rng: np.random.Generator
) -> Work[Belief]:
    problem, (places, costs) = best.problem, _sampled(best, fitted, node, rng)
    yield 1.5 * len(places) + 1000
    gaps = places - belief.position
    outside = _outside(gaps, belief.covariance)
    if problem.site.radio_range and _share(costs, outside) > LEAST_ODDS:
        everyone = np.ones(len(problem), dtype=bool)
        costs = costs + crowding(best, np.array([node]), places[None], everyone)[0]
        yield len(places) * len(problem) / 50
    if (share := _share(costs, outside)) <= LEAST_ODDS:
        return belief
    strays, chances = gaps[outside], np.exp(costs[outside].min() - costs[outside])
    chances /= chances.sum()
    scatter = (strays.T * chances) @ strays
    wider = belief.covariance + scatter / TAKEN_IN**2
    near = np.linalg.solve(belief.covariance, scatter).trace() <= MOST_WIDENING * TAKEN_IN**2
    if near and _share(costs, _outside(gaps, wider)) <= LEAST_ODDS:
        return replace(belief, covariance=wider)
    modes, masses = _clusters(strays, chances, belief.covariance, rng)
    # The solution's own place stays the first, since the neighbours' places go with it.
    weights = np.append(1.0, np.minimum(masses * share / max(1 - share, 1e-9), 1.0))
    return replace(
        belief,
        status=Status.AMBIGUOUS,
        covariance=belief.covariance + share * scatter,
        modes=np.vstack([belief.position, belief.position + modes]),
        mode_weights=weights / weights.sum(),
    )


def _sampled(
    best: Solution, fitted: Linearised, node: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Places and their costs, while the neighbours stay put."""
    problem = best.problem
    rows = np.full(SAMPLES // (2 * math.comb(problem.graph.degree[node], problem.dim)), node)
    everyone = np.ones(len(problem), dtype=bool)
    places, costs = PlacedLinks(best, rows, everyone, rng).drawn_places(rng)
    if best.model.delay_sigma is None or node not in delays.odd_ones(best.model):
        return places, costs
    # Among few links, two long ones can pass for a large delay. So it is also tried without.
    spread, others = best.model.delay_sigma[node], np.arange(len(problem)) != node
    volume = math.log(spread**2 / fitted.covariance[node, -1, -1])
    costs += ((best.delays[node] / spread) ** 2 + volume) / 2 - math.log(ODD_SHARE)
    ordinary = Solution(best.model, best.positions, best.delays * others, best.effects)
    more, their_costs = PlacedLinks(ordinary, rows, everyone, rng).drawn_places(rng)
    return np.vstack([places, more]), np.append(costs, their_costs)


def _outside(gaps: Floats, covariance: Floats) -> Bools:
    return np.asarray(((gaps @ np.linalg.inv(covariance)) * gaps).sum(axis=-1) > FAR_OUTSIDE**2)


def _share(costs: Floats, among: Bools) -> float:
    if not among.any():
        return 0.0
    return math.exp(np.logaddexp.reduce(-costs[among]) - np.logaddexp.reduce(-costs))


def _clusters(
    places: Floats, chances: Floats, covariance: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The centres and masses of the heaviest patches of the ellipse's size, heaviest first."""
    seeds = places[rng.choice(len(places), 4 * MOST_MODES, p=chances)]
    patches = ~_outside(2 * (places - seeds[:, None]), covariance) * chances
    found: list[Floats] = []
    while len(found) < MOST_MODES - 1:
        patch = patches[patches.sum(axis=1).argmax()]
        if found and patch.sum() < found[0].sum() / 10:
            break
        found.append(patch)
        patches = patches * _outside(places - patch @ places / patch.sum(), covariance)
    masses = np.sum(found, axis=1)
    return np.array(found) @ places / masses[:, None], masses
