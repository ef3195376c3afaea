"""A leader's verdicts on the sensors of its region."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.messages import MOST_MODES, Verdicts
from boxloc_core.sensor import Site
from boxloc_proto.codecs.hybrid_units import FINE_STEPS_PER_SIGMA, MOST_STEPS, Units, lengths, steps
from boxloc_proto.schema import hybrid_pb2 as pb
from boxloc_proto.wire import WireError

OUTCOMES = [
    *((status, None) for status in (Status.LOCATED, Status.AMBIGUOUS, Status.ANCHOR)),
    *((Status.UNLOCATED, doubt) for doubt in Doubt),
]
LEAST_SPREAD = 1 / FINE_STEPS_PER_SIGMA
"""In sigmas. No ellipse is narrower than the steps in which its centre is told."""
MOST_SPREAD = 6e4
LARGEST_FACTOR = 1e9


class _LazyBeliefs(Mapping[int, Belief]):
    """Most verdicts that a node hears are for others, so each is unpacked only when asked for."""

    def __init__(
        self, packed: Iterable[pb.Verdict], decode: Callable[[pb.Verdict], Belief]
    ) -> None:
        self._packed, self._decode = {one.number: one for one in packed}, decode

    def __getitem__(self, number: int) -> Belief:
        return self._decode(self._packed[number])

    def __iter__(self) -> Iterator[int]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)


class VerdictCodec:
    def __init__(self, site: Site) -> None:
        cells = [(row, column) for row in range(site.dim) for column in range(row + 1)]
        self._units, self._lower = Units(site), tuple(zip(*cells, strict=True))
        self._entries = struct.Struct(f"<{len(cells)}e")
        self._diagonal = itemgetter(*(cells.index((axis, axis)) for axis in range(site.dim)))

    def encode(self, verdicts: Verdicts) -> pb.Verdicts:
        packed = pb.Verdicts(
            beliefs=[self._encode(*item) for item in verdicts.beliefs.items()],
            links=verdicts.links,
            refine=verdicts.refine,
            may_move=verdicts.may_move,
        )
        sigma = self._units.sigma
        if some := next((one for one in verdicts.beliefs.values() if one.sigma), None):
            shared = (some.sigma or sigma) / sigma, (some.range_offset or 0.0) / sigma
            packed.sigma, packed.range_offset = np.clip(shared, -LARGEST_FACTOR, LARGEST_FACTOR)
            packed.range_scale = min(max(some.range_scale or 0.0, -0.5), 0.5)
        return packed

    def decode(self, packed: pb.Verdicts) -> Verdicts:
        sigma, shared = self._units.sigma, dict[str, Any]()
        if packed.HasField("sigma"):
            possible = abs(packed.range_offset) <= LARGEST_FACTOR and abs(packed.range_scale) <= 0.5
            if not (possible and 1 / LARGEST_FACTOR <= packed.sigma <= LARGEST_FACTOR):
                raise WireError("a verdict has an impossible calibration")
            shared = {
                "sigma": packed.sigma * sigma,
                "range_offset": packed.range_offset * sigma,
                "range_scale": packed.range_scale,
            }
        for one in packed.beliefs:
            self._check(one)
        beliefs = _LazyBeliefs(packed.beliefs, partial(self._decode, shared))
        return Verdicts(beliefs, packed.links, packed.refine, packed.may_move)

    def _encode(self, number: int, belief: Belief) -> pb.Verdict:
        fine, places = self._units.fine, belief.position if belief.modes is None else belief.modes
        packed = pb.Verdict(
            number=number,
            outcome=OUTCOMES.index((belief.status, belief.doubt)),
            places=steps(places.ravel().tolist(), fine),
            spread=self._factor(belief.covariance / self._units.sigma**2).tobytes(),
            mode_weights=None if belief.mode_weights is None else belief.mode_weights.tolist(),
            suspects=belief.suspects,
            misplaced=belief.misplaced,
            swapped_with=belief.swapped_with,
        )
        if belief.delay is not None:
            packed.delay.extend(steps([belief.delay, belief.delay_sigma or 0.0], fine))
        if belief.ranged_position is not None:
            packed.ranged_position.extend(steps(belief.ranged_position.tolist(), fine))
        return packed

    def _factor(self, covariance: Floats) -> Floats:
        """Cholesky's, with every pivot kept in range."""
        rows: list[list[float]] = []
        for wanted in covariance.tolist():
            row: list[float] = []
            for earlier in rows:
                known = sum(one * other for one, other in zip(row, earlier, strict=False))
                entry = (wanted[len(row)] - known) / earlier[-1]
                row.append(min(max(entry, -MOST_SPREAD), MOST_SPREAD))
            left = wanted[len(row)] - sum(entry * entry for entry in row)
            rows.append([*row, min(math.sqrt(max(left, LEAST_SPREAD**2)), MOST_SPREAD)])
        entries = np.array([entry for row in rows for entry in row], dtype="<f2")
        return np.asarray(entries + 0)  # Never -0, which a relay would turn into 0.

    def _check(self, packed: pb.Verdict) -> None:
        dim, weights, places = self._units.dim, packed.mode_weights[:], packed.places[:]
        spread, delay, ranged = packed.spread, packed.delay[:], packed.ranged_position[:]
        sizes = len(places), len(spread), len(delay) or 2, len(ranged) or dim
        if (
            packed.outcome >= len(OUTCOMES)
            or sizes != (max(len(weights), 1) * dim, self._entries.size, 2, dim)
            or (OUTCOMES[packed.outcome][0] is Status.AMBIGUOUS) != (1 < len(weights) <= MOST_MODES)
            or not all(0 <= chance <= 1 for chance in [*weights, packed.misplaced])
            or max(map(abs, places + delay + ranged)) > MOST_STEPS
        ):
            raise WireError("a verdict has an unknown outcome, or parts that do not suit it")
        entries = self._entries.unpack(spread)
        if not math.isfinite(sum(entries)) or min(self._diagonal(entries)) < LEAST_SPREAD:
            raise WireError("a verdict's covariance is singular or not finite")

    def _decode(self, shared: dict[str, Any], packed: pb.Verdict) -> Belief:
        units, weights = self._units, packed.mode_weights[:]
        status, doubt = OUTCOMES[packed.outcome]
        places = np.array(lengths(packed.places[:], units.fine)).reshape(-1, units.dim)
        factor = np.zeros((units.dim, units.dim))
        factor[self._lower] = self._entries.unpack(packed.spread)
        delay, delay_sigma = lengths(packed.delay[:], units.fine) or (None, None)
        ranged = packed.ranged_position[:]
        return Belief(
            status,
            places[0],
            factor @ factor.T * units.sigma**2,
            modes=places if status is Status.AMBIGUOUS else None,
            mode_weights=np.array(weights) if status is Status.AMBIGUOUS else None,
            suspects=tuple(packed.suspects),
            delay=delay,
            delay_sigma=delay_sigma,
            doubt=doubt,
            misplaced=packed.misplaced if packed.HasField("misplaced") else None,
            ranged_position=np.array(units.point(ranged, units.fine)) if ranged else None,
            swapped_with=packed.swapped_with if packed.HasField("swapped_with") else None,
            **shared,
        )
