"""Whether a path agrees with a node's ranges to the anchors."""

from collections.abc import Mapping

import numpy as np

from boxloc.reading.survey import Log
from boxloc_core.arrays import Floats

SAMPLES = 400
LARGEST_OFFSET = 1.0
"""Metres that uncalibrated radios may add to all ranges."""
GOOD_METRES = 0.35
CLEAR_GAIN = 2.5


class Agreement:
    def __init__(
        self, node: str, time: Floats, path: Floats, log: Log, anchors: Mapping[str, Floats]
    ) -> None:
        self._path, readings = path, log.readings
        self._dim = min(map(len, anchors.values()), default=3)
        code = log.ids.index(node) if node in log.ids else -1
        other = np.where(readings.a == code, readings.b, readings.a)
        when = np.zeros(len(other)) if readings.time is None else readings.time
        rows = np.flatnonzero(
            ((readings.a == code) | (readings.b == code))
            & np.array([one in anchors for one in log.ids], dtype=bool)[other]
            & (time[0] <= when)
            & (when <= time[-1])
        )
        rows = np.random.default_rng(0).permutation(rows)[:SAMPLES]
        self._metres = readings.value[rows]
        self._places = np.array([anchors[log.ids[one]][: self._dim] for one in other[rows]])
        self._points = np.column_stack([np.interp(when[rows], time, axis) for axis in path.T])
        self.misfit = self._misfit(self._points) if len(np.unique(other[rows])) > 2 else np.nan
        """Metres that three quarters of the ranges are within; NaN if too few can tell."""

    def aligned(self) -> Floats | None:
        """The path, turned and shifted into the anchors' frame, if it clearly is in another."""
        if not self.misfit > GOOD_METRES:
            return None
        from scipy.optimize import least_squares
        from scipy.spatial.transform import Rotation

        centre = self._points.mean(axis=0)
        free = np.array([1, 1, 0, 0, 0, 1] if self._dim == 2 else [1] * 6)

        def moved(points: Floats, pose: Floats) -> Floats:
            turned = Rotation.from_rotvec((pose * free)[3:]).apply(points - centre)
            return np.asarray(turned + np.where(free[:3], pose[:3], centre))

        middle = np.append(self._places.mean(axis=0), 0.0)[:3]
        fits = [
            least_squares(
                lambda pose: self._errors(moved(self._points, pose)),
                np.array([*middle[:2], middle[2] + 0.5, 0.0, 0.0, yaw]),
                loss="soft_l1",
                f_scale=0.2,
                max_nfev=50,
            )
            for yaw in (-2.4, -0.8, 0.8, 2.4)
        ]
        best = min(fits, key=lambda fit: fit.cost).x
        is_clear = CLEAR_GAIN * self._misfit(moved(self._points, best)) < self.misfit
        return moved(self._path, best) if is_clear else None

    def _errors(self, points: Floats) -> Floats:
        errors = self._metres - np.linalg.norm(points[:, : self._dim] - self._places, axis=1)
        return np.asarray(errors - np.clip(np.median(errors), -LARGEST_OFFSET, LARGEST_OFFSET))

    def _misfit(self, points: Floats) -> float:
        return float(np.percentile(np.abs(self._errors(points)), 75))
