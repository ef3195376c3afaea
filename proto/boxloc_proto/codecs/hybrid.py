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
    Point,
    Sighting,
    Tally,
)
from boxloc_core.sensor import Site
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes
from boxloc_proto.schema.hybrid_pb2 import Hybrid
from boxloc_proto.wire import WireError, parse

FINE_STEPS_PER_SIGMA = 512
COARSE_STEPS_PER_SIGMA = 32
MOST_STEPS = 2**48
MOST_ROWS = 4096
GAIN_STEPS = 256
MOST_GAIN = 8 * GAIN_STEPS
LEVELS_PER_OCTAVE = 6
LEVEL_OF_ONE = 96
SIZES = [2 ** ((level - LEVEL_OF_ONE) / LEVELS_PER_OCTAVE) for level in range(256)]
"""What each logarithmic byte stands for."""
TALLY = struct.Struct("<5e")
TALLY_LIMIT = 6e4


class HybridCodec:
    def __init__(self, site: Site, options: HybridOptions) -> None:
        self._dim, self._sigma = site.dim, site.sigma
        self._fine = site.sigma / FINE_STEPS_PER_SIGMA
        self._coarse = site.sigma / COARSE_STEPS_PER_SIGMA
        self._detail_size = 3 + (STATE_ROWS - 1) * site.dim

    def encode(self, message: Message) -> bytes:
        packed = Hybrid()
        if message.cover is not None:
            # In sigmas, so that the lattice suits a site of any size.
            packed.cover.CopyFrom(encode_boxes(message.cover / self._sigma))
        if fix := message.fix:
            packed.position.extend(_steps(fix.position, self._fine))
            sizes = fix.slack / self._sigma, fix.spread / self._sigma, fix.unit
            packed.detail = bytes(map(_level, sizes)) + fix.response
            packed.gain = min(max(round(fix.gain * GAIN_STEPS), -MOST_GAIN), MOST_GAIN)
            packed.adrift = not fix.tied
        if message.tally:
            tally = message.tally._replace(offset=message.tally.offset / self._sigma)
            packed.tally = TALLY.pack(*(min(max(one, -TALLY_LIMIT), TALLY_LIMIT) for one in tally))
        for number, position, path in message.landmarks:
            packed.landmarks.extend([number, *_steps([path, *position], self._coarse)])
        if message.neighbours:
            packed.neighbours.extend(b - a for a, b in pairwise([0, *message.neighbours]))
        for number, position in message.sightings[:MOST_ROWS]:
            packed.sightings.extend([number, *_steps(position, self._coarse)])
        if message.retracted:
            packed.retracted.extend(message.retracted)
        data: bytes = packed.SerializeToString()
        return data

    def decode(self, payload: bytes) -> Message:
        packed = parse(Hybrid, payload)
        parts = {field.name: value for field, value in packed.ListFields()}
        return Message(
            self._cover(packed) if "cover" in parts else None,
            self._fix(parts["detail"], parts.get("position", ())[:], packed)
            if "detail" in parts
            else None,
            self._tally(parts["tally"]) if "tally" in parts else None,
            self._landmarks(parts["landmarks"][:]) if "landmarks" in parts else (),
            list(accumulate(parts["neighbours"][:])) if "neighbours" in parts else (),
            self._sightings(parts["sightings"][:]) if "sightings" in parts else (),
            parts["retracted"][:] if "retracted" in parts else (),
        )

    def _fix(self, detail: bytes, steps: Sequence[int], packed: Hybrid) -> Fix:
        gain, sigma, fine = packed.gain, self._sigma, self._fine
        if len(steps) != self._dim or len(detail) != self._detail_size:
            raise WireError("a fix has the wrong size")
        if max(map(abs, steps)) > MOST_STEPS or abs(gain) > MOST_GAIN:
            raise WireError("a fix has an impossible position or gain")
        position = tuple([step * fine for step in steps])
        slack, spread, unit = SIZES[detail[0]] * sigma, SIZES[detail[1]] * sigma, SIZES[detail[2]]
        return Fix(position, detail[3:], unit, slack, spread, gain / GAIN_STEPS, not packed.adrift)

    def _cover(self, packed: Hybrid) -> Floats:
        cover = decode_boxes(packed.cover, self._dim)
        too_far = np.abs(cover).max(initial=0) > MOST_STEPS / FINE_STEPS_PER_SIGMA
        if too_far or not 1 <= len(cover) <= COVER_BOXES:
            raise WireError("a cover has no boxes, too many, or impossibly distant ones")
        return cover * self._sigma

    def _tally(self, data: bytes) -> Tally:
        if len(data) != TALLY.size:
            raise WireError("a tally has the wrong size")
        scale, freedom, offset, leverage, shoulder = numbers = TALLY.unpack(data)
        if not math.isfinite(sum(numbers)) or min(scale, freedom, leverage, shoulder) < 0:
            raise WireError("a tally is negative or not finite")
        return Tally(scale, freedom, offset * self._sigma, leverage, shoulder)

    def _landmarks(self, numbers: list[int]) -> list[Landmark]:
        rows = self._rows(numbers, 1 + self._dim)
        if any(lengths[0] < 0 for _, lengths in rows):
            raise WireError("a path is negative")
        return [Landmark(number, lengths[1:], lengths[0]) for number, lengths in rows]

    def _sightings(self, numbers: list[int]) -> list[Sighting]:
        return [Sighting(*row) for row in self._rows(numbers, self._dim)]

    def _rows(self, numbers: list[int], width: int) -> list[tuple[int, Point]]:
        """Split into rows of a sensor's number and `width` lengths."""
        count, rest = divmod(len(numbers), 1 + width)
        if rest or count > MOST_ROWS or max(map(abs, numbers)) > MOST_STEPS:
            raise WireError("a list has the wrong length or an impossible number")
        lengths = [steps * self._coarse for steps in numbers]
        return [
            (numbers[at], tuple(lengths[at + 1 : at + 1 + width]))
            for at in range(0, len(numbers), 1 + width)
        ]


def _steps(lengths: Iterable[float], step: float) -> list[int]:
    return [min(max(round(length / step), -MOST_STEPS), MOST_STEPS) for length in lengths]


def _level(size: float) -> int:
    """The logarithmic byte that is nearest to `size`."""
    level = round(math.log2(max(size, SIZES[0])) * LEVELS_PER_OCTAVE) + LEVEL_OF_ONE
    return min(level, 255)
