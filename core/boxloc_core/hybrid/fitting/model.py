"""The model of a region's ranges, and how well a solution fits it.

range = length + the delays of both radios + effects that many links share + noise
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting.problem import Problem
from boxloc_core.model.noise import Noise
from boxloc_core.model.priors import AREA_GIVE


@dataclass(frozen=True, eq=False)
class Model:
    problem: Problem
    noise: Noise
    held_at: Floats
    """Shape (nodes, dim): the surveyed positions that are believed, and NaN elsewhere."""
    survey_cost: float = 0.0
    """How unlikely it is that the survey is wrong in the way that `held_at` has it."""
    delay_sigma: Floats | None = None
    """For each radio, if they are taken to have delays of their own."""
    effects: dict[str, Floats] = field(default_factory=dict)
    """For each kind, shape (links, k): what one standard deviation of it adds to each link."""
    known_bias: Floats | float = 0.0
    """What is added to each link, and is not to be fitted."""
    noise_growth: Floats | float = 1.0
    """A factor on each link's stated sigma, where longer links are noisier."""
    radio_noise: Floats | None = None
    """Each radio's variance, as a multiple of a quiet one's."""
    survey_spread: float = 0.0
    """How far off every anchor's survey is, besides what was stated."""
    faults: dict[str, float] = field(default_factory=dict)
    """The kinds of fault that the model has, and how unlikely it is that a site has each."""
    drawn_to: tuple[Floats, Floats] | None = None
    """A prior on the positions, as means and precisions."""
    used: Bools | None = None
    """The links that count, if not all do."""

    @cached_property
    def held(self) -> Bools:
        return np.asarray(~np.isnan(self.held_at[:, 0]))

    @cached_property
    def roughness(self) -> Floats:
        """Each link's sigma, as a multiple of the noise's."""
        return self.problem.roughness * self.noise_growth * self.radio_factor

    @cached_property
    def radio_factor(self) -> Floats | float:
        if (levels := self.radio_noise) is None:
            return 1.0
        return np.sqrt((levels[self.problem.a] + levels[self.problem.b]) / 2)

    @cached_property
    def survey_sigma(self) -> Floats:
        return np.hypot(self.problem.survey_sigma, self.survey_spread)

    @cached_property
    def fixed_cost(self) -> float:
        return self.survey_cost + sum(self.faults.values()) + float(np.log(self.roughness).sum())

    @cached_property
    def design(self) -> Floats:
        """All effects side by side."""
        return np.hstack([np.empty((len(self.problem.a), 0)), *self.effects.values()])

    @cached_property
    def scale_column(self) -> int | None:
        """That of `design` which is a share of each link's length, and not a length."""
        names = [name for name, columns in self.effects.items() for _ in columns.T]
        return names.index("scale") if "scale" in names else None

    @cached_property
    def survey_precision(self) -> Floats:
        """By node. An exact anchor is held a thousand times more tightly than a range is known."""
        exact = self.noise.sigma * self.roughness.min() / 1000
        return np.asarray(self.held / np.maximum(self.survey_sigma, exact) ** 2)

    @property
    def has_walls(self) -> bool:
        return any(name.startswith("wall") for name in self.effects)

    @property
    def width(self) -> int:
        """How many unknowns a node has."""
        return self.problem.dim + (self.delay_sigma is not None)


class Solution:
    """Values for all unknowns, and what they cost."""

    def __init__(
        self,
        model: Model,
        positions: Floats,
        delays: Floats | None = None,
        effects: Floats | None = None,
    ) -> None:
        problem, site = model.problem, model.problem.site
        self.model, self.problem, self.positions = model, problem, positions
        self.delays = np.zeros(len(problem)) if delays is None else delays
        self.effects = np.zeros(model.design.shape[1]) if effects is None else effects
        self.length, self.direction = problem.lengths(positions)
        excess, self.slope = site.kind.excess(problem.distance, self.length, problem.reach)
        self.design = model.design
        if (column := model.scale_column) is not None:
            self.slope = self.slope + self.design[0, column] * self.effects[column]
            self.design = self.design.copy()
            self.design[:, column] *= self.length
        self.bias = self.design @ self.effects + model.known_bias
        """What the radios and the site add to each link."""
        cost = model.fixed_cost + self.effects @ self.effects / 2
        if model.delay_sigma is not None:
            self.bias += (self.delays[problem.a] + self.delays[problem.b]) * problem.delay_lever
            cost += np.square(self.delays / model.delay_sigma).sum() / 2
        self.errors = (excess - self.bias) / model.roughness
        """By link, as if each were as exact as a typical one."""
        costs, self.weights, self.residuals = model.noise.weigh(self.errors)
        if model.used is not None:
            costs, self.weights = costs * model.used, self.weights * model.used

        self.force, self.firmness = np.zeros_like(positions), np.zeros_like(positions)
        """With which the priors pull at each node, and their precision."""
        self.cost = float(cost + costs.sum())
        for mean, precision in self._priors():
            self.cost += float((precision * (mean - positions) ** 2).sum()) / 2
            self.force += precision * (mean - positions)
            self.firmness += precision
        self.converged = False

    def _priors(self) -> Iterator[tuple[Floats, Floats]]:
        model, problem, site = self.model, self.problem, self.problem.site
        if model.drawn_to:
            yield model.drawn_to
        if not model.held.any():  # A shape without anchors is nowhere in particular.
            return
        yield np.where(model.held[:, None], model.held_at, 0.0), model.survey_precision[:, None]
        if site.area_given:
            inside = self.positions.clip(site.lo, site.hi)
            outside = (inside != self.positions) & ~problem.is_anchor[:, None]
            yield inside, outside / (AREA_GIVE * model.noise.sigma) ** 2
        if not site.kind.is_sharp:
            yield problem.among_anchors

    def moved_to(self, positions: Floats, model: Model | None = None) -> "Solution":
        """The same delays and effects, with other positions and perhaps another model."""
        return Solution(model or self.model, positions, self.delays, self.effects)

    def under(self, model: Model) -> "Solution":
        """The same values under another model."""
        return self.moved_to(self.positions, model)

    def with_known_bias(self) -> "Solution":
        """With only the positions left to fit, which is quicker."""
        model = replace(self.model, effects={}, delay_sigma=None, known_bias=self.bias)
        return Solution(model, self.positions)

    @property
    def trusted(self) -> Bools:
        """The links that are likelier of the core than of a tail."""
        return np.asarray(self.weights * self.model.noise.sigma**2 > 0.6)
