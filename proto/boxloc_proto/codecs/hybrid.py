"""The hybrid method's messages, as hybrid.proto lays them out."""

import math
import struct
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid import HybridOptions
from boxloc_core.hybrid.messages import (
    COVER_BOXES,
    STATE_ROWS,
    Fix,
    Landmark,
    Message,
    Sighting,
    Tally,
)
from boxloc_core.sensor import Site
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes
from boxloc_proto.schema.hybrid_pb2 import Hybrid
from boxloc_proto.wire import WireError, parse

FINE_STEPS_PER_SIGMA = 256
COARSE_STEPS_PER_SIGMA = 4
MOST_STEPS = 2**50
MOST_ROWS = 64
LEVELS_PER_OCTAVE = 6
LEVEL_OF_ONE = 96
TALLY = struct.Struct("<5e")
TALLY_LIMIT = 6e4


class HybridCodec:
    def __init__(self, site: Site, options: HybridOptions) -> None:
        self._dim, self._sigma = site.dim, site.sigma
        self._fine = site.sigma / FINE_STEPS_PER_SIGMA
        self._coarse = site.sigma / COARSE_STEPS_PER_SIGMA

    def encode(self, message: Message) -> bytes:
        packed = Hybrid(retracted=message.retracted)
        if message.cover is not None:
            # In sigmas, so that the lattice suits a site of any size.
            packed.cover.CopyFrom(encode_boxes(message.cover / self._sigma))
        if message.fix is not None:
            packed.position.extend(_steps(message.fix.state[0].tolist(), self._fine))
            packed.detail, packed.adrift = self._encode_detail(message.fix), not message.fix.tied
        if message.tally is not None:
            tally = message.tally._replace(offset=message.tally.offset / self._sigma)
            packed.tally = TALLY.pack(*(min(max(one, -TALLY_LIMIT), TALLY_LIMIT) for one in tally))
        for number, position, path in message.landmarks:
            packed.landmarks.extend([number, *_steps([path, *position], self._coarse)])
        if message.neighbours:
            packed.neighbours.extend(b - a for a, b in pairwise([0, *message.neighbours]))
        for number, position in message.sightings:
            packed.sightings.extend([number, *_steps(position, self._coarse)])
        data: bytes = packed.SerializeToString()
        return data

    def decode(self, payload: bytes) -> Message:
        packed = parse(Hybrid, payload)
        landmarks = self._rows(packed.landmarks, 1 + self._dim)
        if any(lengths[0] < 0 for _, lengths in landmarks):
            raise WireError("a path is negative")
        return Message(
            cover=self._decode_cover(packed) if packed.HasField("cover") else None,
            fix=self._decode_fix(packed) if packed.detail else None,
            tally=self._decode_tally(packed.tally) if packed.tally else None,
            landmarks=[Landmark(number, row[1:], row[0]) for number, row in landmarks],
            neighbours=list(accumulate(packed.neighbours)),
            sightings=[Sighting(*row) for row in self._rows(packed.sightings, self._dim)],
            retracted=list(packed.retracted),
        )

    def _encode_detail(self, fix: Fix) -> bytes:
        unit = _level(float(np.abs(fix.state[1:]).max()) / 112)
        response = np.rint(fix.state[1:] / _size(unit)).astype(np.int8)
        levels = _level(fix.slack / self._sigma), _level(fix.spread / self._sigma), unit
        return bytes(levels) + response.tobytes()

    def _decode_fix(self, packed: Hybrid) -> Fix:
        steps, detail = list(packed.position), packed.detail
        if len(steps) != self._dim or len(detail) != 3 + (STATE_ROWS - 1) * self._dim:
            raise WireError("a fix has the wrong size")
        if max(map(abs, steps)) > MOST_STEPS:
            raise WireError("a fix lies impossibly far away")
        state = np.empty((STATE_ROWS, self._dim))
        state[0] = [step * self._fine for step in steps]
        state[1:] = np.frombuffer(detail, np.int8, offset=3).reshape(-1, self._dim)
        state[1:] *= _size(detail[2])
        slack, spread = _size(detail[0]) * self._sigma, _size(detail[1]) * self._sigma
        return Fix(state, slack, spread, tied=not packed.adrift)

    def _decode_cover(self, packed: Hybrid) -> Floats:
        cover = decode_boxes(packed.cover, self._dim)
        if not 1 <= len(cover) <= COVER_BOXES or np.abs(cover).max() > MOST_STEPS:
            raise WireError("a cover has no boxes, too many, or impossibly distant ones")
        return cover * self._sigma

    def _decode_tally(self, data: bytes) -> Tally:
        if len(data) != TALLY.size:
            raise WireError("a tally has the wrong size")
        tally = Tally(*TALLY.unpack(data))
        if not math.isfinite(sum(tally)) or min(tally._replace(offset=0.0)) < 0:
            raise WireError("a tally is negative or not finite")
        return tally._replace(offset=tally.offset * self._sigma)

    def _rows(self, numbers: Sequence[int], width: int) -> list[tuple[int, tuple[float, ...]]]:
        """Split into rows of a sensor's number and `width` lengths."""
        if not numbers:
            return []
        flat = list(numbers)
        count, rest = divmod(len(flat), 1 + width)
        if rest or count > MOST_ROWS or max(map(abs, flat)) > MOST_STEPS:
            raise WireError("a list has the wrong length or an impossible number")
        return [
            (flat[at], tuple(steps * self._coarse for steps in flat[at + 1 : at + 1 + width]))
            for at in range(0, len(flat), 1 + width)
        ]


def _steps(lengths: Iterable[float], step: float) -> list[int]:
    return [min(max(round(length / step), -MOST_STEPS), MOST_STEPS) for length in lengths]


def _level(size: float) -> int:
    """A positive number as one logarithmic byte."""
    if size <= 0:
        return 0
    return min(max(round(math.log2(size) * LEVELS_PER_OCTAVE) + LEVEL_OF_ONE, 0), 255)


def _size(level: int) -> float:
    return float(2 ** ((level - LEVEL_OF_ONE) / LEVELS_PER_OCTAVE))
