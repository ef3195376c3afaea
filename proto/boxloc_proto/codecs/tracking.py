"""A moving node's broadcasts as bytes."""

import math
from array import array
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from boxloc_core.hybrid.messages import COVER_BOXES
from boxloc_core.tracking.messages import PROBES, Heading, Measurement, MovingFix, TrackMessage
from boxloc_proto.schema import tracking_pb2 as pb
from boxloc_proto.schema.control_pb2 import Heard
from boxloc_proto.wire import WireError, parse

MOST_READINGS = 256
_STEPS_AN_OCTAVE = 8
_STEPS_A_RADIAN = 10_000
_FULL = 127
_TIGHTEST = 0.995
_FARTHEST_MM = 10**12
_LONGEST_MM = 2**31 - 1
_PER_READING = 5
_OLDEST_MS, _NEWEST_MS = 10_000, 100


class TrackPayload(NamedTuple):
    message: TrackMessage
    age: float = 0.0
    readings: Sequence[Measurement] = ()
    """Their times count from the message's."""
    heard: Sequence[Heard] = ()


class TrackCodec:
    def __init__(self, dim: int) -> None:
        self._dim = dim
        self._pairs = list(combinations(range(dim), 2))

    def encode(self, message: TrackPayload) -> bytes:
        (fix, cover, surveyed, sigma, heading), age, readings, heard = message
        out = pb.Broadcast(age_ms=round(1000 * age), heard=heard[:MOST_READINGS])
        for number, time, metres, stated, rise, _ in readings[:MOST_READINGS]:
            lengths = (min(round(1000 * one), _LONGEST_MM) for one in (metres, stated, rise))
            out.readings.extend((number, round(1000 * time), *lengths))
        if fix:
            values = (
                *(1000 * fix.position).tolist(),
                *(100 * fix.velocity).tolist(),
                *(1000 * fix.lead).tolist(),
                100 * fix.delay,
            )
            out.fix.extend(map(round, values))
            out.spread = self._spread(fix)
        if cover is not None:
            outward = np.stack([np.floor(100 * cover[:, 0]), np.ceil(100 * cover[:, 1])], axis=1)
            out.cover.extend(map(int, outward.ravel()))
        if surveyed is not None:
            out.surveyed.extend(round(1000 * value) for value in (*surveyed.tolist(), sigma))
        if heading:
            angle, *rest = heading
            turns = (math.remainder(angle, math.tau), *np.clip(rest, -1e3, 1e3).tolist())
            out.heading.extend(round(_STEPS_A_RADIAN * one) for one in turns)
        data: bytes = out.SerializeToString()
        return data

    def decode(self, payload: bytes) -> TrackPayload:
        said, dim = parse(pb.Broadcast, payload), self._dim
        fix, cover, surveyed, flat = map(list, (said.fix, said.cover, said.surveyed, said.readings))
        if (
            len(fix) not in (0, 3 * dim + 1)
            or len(cover) not in range(0, 2 * dim * COVER_BOXES + 1, 2 * dim)
            or len(surveyed) not in (0, dim + 1)
            or len(said.heading) not in (0, 3)
            or len(flat) not in range(0, _PER_READING * MOST_READINGS + 1, _PER_READING)
            or max(map(abs, fix + cover + surveyed), default=0) > _FARTHEST_MM
        ):
            raise WireError("a part of the broadcast has the wrong size")
        message = TrackMessage(
            self._fix(fix, said.spread) if fix else None,
            np.sort(np.reshape(cover, (-1, 2, dim)), axis=1) / 100 if cover else None,
            np.array(surveyed[:dim]) / 1000 if surveyed else None,
            abs(surveyed[dim]) / 1000 if surveyed else 0.0,
            Heading(*(one / _STEPS_A_RADIAN for one in said.heading)) if said.heading else None,
        )
        readings = [
            Measurement(number, ms / 1000, mm / 1000, abs(sigma) / 1000, abs(rise) / 1000)
            for number, ms, mm, sigma, rise in np.reshape(flat, (-1, _PER_READING)).tolist()
            if mm > 0 and number >= 0 and -_OLDEST_MS < ms < _NEWEST_MS
        ]
        return TrackPayload(message, said.age_ms / 1000, readings, said.heard[:MOST_READINGS])

    def _spread(self, fix: MovingFix) -> bytes:
        covariance, probes = fix.covariance.tolist(), fix.probes.ravel().tolist()
        sigmas = [math.sqrt(max(covariance[axis][axis], 1e-12)) for axis in range(self._dim)]
        sizes = (
            *sigmas,
            math.sqrt(max(fix.speed_variance, 0)),
            math.sqrt(fix.agility),
            max(map(abs, probes)),
        )
        logs = [_byte(_STEPS_AN_OCTAVE * math.log2(max(size, 1e-9))) for size in sizes]
        shares = [covariance[i][j] / (sigmas[i] * sigmas[j]) for i, j in self._pairs]
        shares += [probe / 2 ** (logs[-1] / _STEPS_AN_OCTAVE) for probe in probes]
        return array("b", [*logs, *(_byte(_FULL * share) for share in shares)]).tobytes()

    def _fix(self, values: list[int], spread: bytes) -> MovingFix:
        dim, numbers = self._dim, array("b", spread)
        if len(numbers) != dim + 3 + len(self._pairs) + dim * PROBES:
            raise WireError("the fix has no valid spread")
        *sigmas, speed, agility, scale = (
            2 ** (log / _STEPS_AN_OCTAVE) for log in numbers[: dim + 3]
        )
        rows = [[sigma * sigma * (i == j) for j in range(dim)] for i, sigma in enumerate(sigmas)]
        for (i, j), share in zip(self._pairs, numbers[dim + 3 :], strict=False):
            rows[i][j] = rows[j][i] = _TIGHTEST * max(share / _FULL, -1) * sigmas[i] * sigmas[j]
        covariance = np.array(rows)
        if dim > 2 and (least := np.linalg.eigvalsh(covariance)[0]) <= 0:  # Rounding can do that.
            covariance -= 2 * least * np.eye(dim)
        return MovingFix(
            np.array([value / 1000 for value in values[:dim]]),
            np.array([value / 100 for value in values[dim : 2 * dim]]),
            covariance,
            speed**2,
            agility**2,
            values[-1] / 100,
            np.array(numbers[-dim * PROBES :]).reshape(dim, PROBES) * (scale / _FULL),
            np.array([value / 1000 for value in values[2 * dim : -1]]),
        )


def _byte(value: float) -> int:
    return max(-_FULL, min(round(value), _FULL))
