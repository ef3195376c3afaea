"""The pairwise potential: a range puts a sensor on a ring (or shell) round its neighbour."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.particles.detection import DOUBT, detection_probability
from boxloc_core.particles.kernels import Mixtures, Table, bell, kernel_sums
from boxloc_core.particles.sampling import even_directions, normalised, sphere_surface, spread
from boxloc_core.sensor import Sensor, Site

OUTLIER = 1e-4
"""No message falls below this share of its peak, so one wild range cannot veto the others."""
SHORTEST = 1e-6
"""Stands in for a length of zero, where one is divided by."""
GAUSSIAN_BREADTH = 4.13
"""A uniform density this many sigmas wide has the entropy of the Gaussian."""
KERNEL_SHARE = 0.8
"""A kernel's width, as a share of the distance between neighbouring particles."""
WIDEST_LOG_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class Rings:
    """Several ranges with their noise: Gaussian, or log-normal for those from signal strength."""

    site: Site
    distance: Floats
    sigma: Floats
    rise: Floats

    @classmethod
    def of(cls, sensor: Sensor) -> "Rings":
        ranges = sensor.ranges
        distance, sigma = np.maximum([ranges.distance, ranges.sigma], SHORTEST)
        return cls(sensor.site, distance, sigma, ranges.rise)

    def __len__(self) -> int:
        return len(self.distance)

    def __getitem__(self, which: Ints | Bools | slice | list[int]) -> "Rings":
        return Rings(self.site, self.distance[which], self.sigma[which], self.rise[which])

    def widened(self, by: Floats) -> "Rings":
        """The rings round centres that are themselves uncertain by this standard deviation."""
        return replace(self, sigma=np.hypot(self.sigma, by))

    def radius(self, sigmas: float) -> Floats:
        """Each ring's radius in the solved coordinates, if the range is off by so many sigmas."""
        return self._level(self._slant(np.full((len(self), 1), sigmas)))[:, 0]

    @cached_property
    def thickness(self) -> Floats:
        """The standard deviation of the radius."""
        return np.maximum((self.radius(1) - self.radius(-1)) / 2, self.sigma)

    def potential(
        self, squares: Table, part: slice = slice(None), variances: Table | None = None
    ) -> Table:
        """The likelihood of the ranges, at most one, at squared distances of shape (rings, k, n).

        Eq. 6 of Savic and Zazo (2009), averaged over distances that are uncertain by `variances`.
        It overwrites `squares`.
        """
        distance, sigma, rise = (
            values[part, None, None].astype(np.float32)
            for values in (self.distance, self.sigma, self.rise)
        )
        squares += rise**2
        np.maximum(squares, np.float32(SHORTEST**2), out=squares)
        fading = self._fading(squares)
        misfit = np.sqrt(squares, out=squares)
        if self.site.log_sigma is None:
            misfit -= distance
        else:
            misfit = np.log(misfit / distance) * distance
        sharpness = 1 / (sigma if variances is None else np.sqrt(sigma**2 + variances))
        misfit *= sharpness
        misfit *= misfit
        likelihood = bell(misfit if fading is None else misfit + fading)
        return likelihood if variances is None else likelihood * (sigma * sharpness)

    def messages(self, points: Floats, clouds: Floats, weights: Floats) -> Floats:
        """Each neighbour's message at `points`, by Monte Carlo; eq. 5 of Noureddine et al."""
        return kernel_sums(points, clouds, weights, self.potential) + OUTLIER

    def log_likelihood(self, points: Floats, centres: Floats) -> Floats:
        """Of all ranges together, to neighbours at known `centres`; eq. 13 of Savic and Zazo."""
        messages = self.messages(points, centres[:, None], np.ones((len(self), 1)))
        return np.asarray(np.log(messages).sum(axis=0))

    def propagate(
        self,
        clouds: Floats,
        weights: Floats,
        rng: np.random.Generator,
        directions: Floats | None = None,
    ) -> Mixtures:
        """Each neighbour's message as a kernel density; eqs. 10 and 11 of Savic and Zazo (2009).

        Every particle moves by a noisy range, in any direction unless `directions` are given.
        """
        sets, count, dim = clouds.shape
        if directions is None:
            directions = even_directions(sets, count, dim, rng)
        slant = self._slant(rng.standard_normal((sets, count)))
        level = self._level(slant)
        # There is more room far out on a ring, which drawing the radius from the noise ignores.
        room = np.maximum(level, SHORTEST) ** (dim - 2) * slant ** (2 if self.site.log_sigma else 1)
        heard = detection_probability(self.site, np.square(slant, dtype=np.float32)) + DOUBT
        return Mixtures(
            centres=clouds + level[..., None] * directions,
            weights=normalised(weights * room * heard),
            widths=self.kernel_widths(spread(clouds), count),
        )

    def kernel_widths(self, centre_spread: Floats, count: int) -> Floats:
        """Kernels just wide enough to close the gaps between `count` particles on each ring.

        The usual rule of thumb takes a ring for a blob, and blurs it by a fifth of its radius.
        """
        dim = self.site.dim
        thickness = np.hypot(self.thickness, centre_spread)
        patch = sphere_surface(np.hypot(self.radius(0), thickness), dim) / count
        in_depth = (patch * GAUSSIAN_BREADTH * thickness) ** (1 / dim)
        return np.asarray(KERNEL_SHARE * np.maximum(in_depth, patch ** (1 / max(dim - 1, 1))))

    def _fading(self, squares: Table) -> Table | None:
        """-2 ln P_d, where P_d falls with distance."""
        if self.site.radio_range is None or self.site.detection != "gaussian":
            return None
        return squares / np.float32(self.site.radio_range**2)

    def _slant(self, sigmas: Floats) -> Floats:
        distance, sigma = self.distance[:, None], self.sigma[:, None]
        if self.site.log_sigma is None:
            return np.maximum(distance + sigmas * sigma, SHORTEST)
        return np.asarray(
            distance * np.exp(sigmas * np.minimum(sigma / distance, WIDEST_LOG_SIGMA))
        )

    def _level(self, slant: Floats) -> Floats:
        return np.sqrt(np.maximum(slant**2 - self.rise[:, None] ** 2, 0.0))
