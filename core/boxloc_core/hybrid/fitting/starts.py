"""Independent first solutions. Each kind of start fails on some sites, but seldom on the same."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting import effects, survey
from boxloc_core.hybrid.fitting.calibration import settle
from boxloc_core.hybrid.fitting.growth import grow, seed
from boxloc_core.hybrid.fitting.least_squares import Linearised, descend
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.hybrid.fitting.problem import Problem, Work
from boxloc_core.hybrid.fitting.residuals import robust_sigma, usual_sigma
from boxloc_core.hybrid.fitting.scaling import scaled_shape
from boxloc_core.hybrid.fitting.trilateration import PlacedLinks
from boxloc_core.model.noise import Noise

MOST_STAGES = 10
"""Each about halves sigma, so these take it from a link's length to a thousandth of that."""
SQUEEZES = 1e-6, 1e-4, 1e-3, 1e-2, 1e-1
"""How firmly the extra dimension is held, beside a link."""


def from_guesses(
    problem: Problem, noise: Noise, rng: np.random.Generator
) -> Work[list[Linearised]]:
    """From the sensors' own fixes, and from the anchors outward where they have none."""
    known = np.where(problem.is_anchor[:, None], problem.survey, problem.guess)
    return [(yield from _completed(problem, noise, known, rng))]


def from_a_seed(problem: Problem, noise: Noise, rng: np.random.Generator) -> Work[list[Linearised]]:
    """Grown without regard to the anchors, which shows if one is not where it is said to be."""
    if (found := seed(problem, noise.sigma, rng)) is None:
        return [(yield from _completed(problem, noise, problem.survey, rng))]
    positions = np.zeros_like(problem.survey)
    positions[found[0]] = found[1]
    start = Solution(_without_anchors(problem, noise), positions)
    grown = yield from grow(start, np.isin(np.arange(len(problem)), found[0]), rng)
    return (yield from _on_the_anchors(grown, rng))


def from_paths(problem: Problem, noise: Noise, rng: np.random.Generator) -> Work[list[Linearised]]:
    """With one more dimension, in which folds can open, and which is then squeezed to nothing."""
    site = replace(problem.site, lo=np.append(problem.site.lo, 0), hi=np.append(problem.site.hi, 0))
    lifted = replace(problem, site=site, survey=np.pad(problem.survey, [(0, 0), (0, 1)]))
    positions = yield from scaled_shape(lifted, rng)
    positions[:, -1] = rng.normal(0, problem.reach / 4, len(problem))
    shape = Solution(_without_anchors(lifted, noise), positions)
    for share in SQUEEZES:
        sigma = max(robust_sigma(shape), noise.sigma)
        firmness = np.append(np.zeros(problem.dim), share / sigma**2)
        model = replace(
            shape.model, noise=Noise(sigma, noise.reach), drawn_to=(0 * positions, firmness)
        )
        shape = yield from descend(Solution(model, shape.positions), steps=5)
    flat = Solution(_without_anchors(problem, noise), shape.positions[:, :-1])
    return (yield from _on_the_anchors(flat, rng))


def _completed(
    problem: Problem, noise: Noise, known: Floats, rng: np.random.Generator
) -> Work[Linearised]:
    placed = ~np.isnan(known[:, 0])
    positions = np.where(placed[:, None], known, known[placed].mean(axis=0))
    start = Solution(Model(problem, noise, problem.survey), positions)
    return (yield from _tightened((yield from grow(start, placed, rng)), rng))


def _tightened(solution: Solution, rng: np.random.Generator) -> Work[Linearised]:
    """Start with a loss as wide as the misfit, and narrow it as that falls."""
    for name in ("offset", "scale"):  # Where these are not needed, they are dropped later.
        if name in solution.problem.site.fitted_errors:
            solution = effects.added(solution, name, effects.design(name, solution))
    solution = yield from _narrowed(solution, rng)
    return (yield from settle(solution))


def _narrowed(solution: Solution, rng: np.random.Generator) -> Work[Solution]:
    problem, last = solution.problem, np.inf
    least = usual_sigma(problem) * (1 if problem.site.sigma_given else 0.3)
    for _ in range(MOST_STAGES):
        sigma = max(robust_sigma(solution), least)
        if sigma > 0.85 * last:
            break
        noise = Noise(sigma, problem.reach)
        solution = solution.under(replace(solution.model, noise=noise))
        solution = yield from descend(solution, steps=6)
        solution, last = (yield from _reseated(solution, rng)), sigma
    return solution


def _reseated(solution: Solution, rng: np.random.Generator) -> Work[Solution]:
    """Move each node with a link that does not fit, if another place fits its links better."""
    problem, wrong = solution.problem, ~solution.trusted
    nodes = np.setdiff1d([problem.a[wrong], problem.b[wrong]], np.flatnonzero(solution.model.held))
    if not len(nodes):
        return solution
    spokes = PlacedLinks(solution, nodes, np.ones(len(problem), dtype=bool), rng)
    places, cost = spokes.best_places()
    yield spokes.effort
    here = solution.positions[nodes]
    better = (cost[:, 0] < spokes.cost(here[:, None])[:, 0] - 1) & spokes.apart(places[:, 0], here)
    if not better.any():
        return solution
    positions = solution.positions.copy()
    positions[nodes[better]] = places[better, 0]
    moved = yield from descend(solution.moved_to(positions), steps=3)
    return moved if moved.cost < solution.cost else solution


def _without_anchors(problem: Problem, noise: Noise) -> Model:
    return Model(problem, noise, np.full_like(problem.survey, np.nan))


def _on_the_anchors(shape: Solution, rng: np.random.Generator) -> Work[list[Linearised]]:
    shape, found = (yield from _narrowed(shape, rng)), []
    for positions, held_at in survey.poses(shape.problem, shape.positions):
        model = survey.surveyed(shape.model, held_at)
        # The shape must bend to the anchors before any link to one is given up.
        gap = np.nanmax(np.linalg.norm(positions - held_at, axis=1))
        positions = np.where(model.held[:, None], held_at, positions)
        wide = replace(model, noise=Noise(max(gap / 4, model.noise.sigma), shape.problem.reach))
        bent = yield from descend(Solution(wide, positions), steps=6)
        found.append((yield from _tightened(bent, rng)))
    return found
