"""Boxes on the wire, rounded outward so that they always contain the originals.

The lattice's step is a power of two, which makes scaling exact. With `bits` to an edge a box takes
2 · dim · bits bits, and a face moves by less than 2 / (2^bits - 3) of the hull's longest side.
"""

import math

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.boxes import hull, is_empty, widths
from boxloc_proto.schema.boxes_pb2 import Boxes
from boxloc_proto.wire import WireError

DEFAULT_BITS = 6
"""At least 4, so that the padding of the last byte is never taken for a box."""
FINEST_EXPONENT = -14
COARSEST_EXPONENT = 40
FARTHEST_CORNER = 2**52
"""In steps. Up to here whole numbers are exact as floats."""
FARTHEST_METRES = 1e10


def encode_boxes(boxes: Floats, bits: int = DEFAULT_BITS) -> Boxes:
    """Pack finite boxes of shape (n, 2, dim), within 10^11 m of the origin."""
    if not len(boxes):
        return Boxes()
    # Rounding outward may add a step at each end of the hull.
    least_step = max(widths(hull(boxes)).max() / (2**bits - 3), 2.0**FINEST_EXPONENT)
    exponent = math.ceil(math.log2(least_step))
    step = 2.0**exponent
    steps = np.floor_divide(boxes, step).astype(np.int64)
    steps[:, 1] += steps[:, 1] * step < boxes[:, 1]
    corner = steps[:, 0].min(axis=0)
    digits = (steps - corner).reshape(-1, 1) & _place_values(bits)
    return Boxes(exponent=exponent, corner=corner.tolist(), edges=np.packbits(digits).tobytes())


def decode_boxes(packed: Boxes, dim: int, bits: int = DEFAULT_BITS) -> Floats:
    """Finite boxes of shape (n, 2, dim), none inside out. There may be none, or flat ones."""
    count = 8 * len(packed.edges) // (2 * dim * bits)
    if not count:
        return np.empty((0, 2, dim))
    corner = list(packed.corner)
    if len(corner) != dim:
        raise WireError(f"boxes have {len(corner)} axes, not {dim}")
    in_range = FINEST_EXPONENT <= packed.exponent <= COARSEST_EXPONENT
    if not in_range or max(map(abs, corner)) > FARTHEST_CORNER:
        raise WireError("boxes lie on an impossible lattice")
    digits = np.unpackbits(np.frombuffer(packed.edges, np.uint8), count=count * 2 * dim * bits)
    steps = (digits.reshape(-1, bits) @ _place_values(bits)).reshape(count, 2, dim)
    boxes: Floats = (steps + corner) * 2.0**packed.exponent
    if is_empty(boxes).any():
        raise WireError("a box is inside out")
    return boxes


def on_earth(boxes: Floats) -> Floats:
    """The boxes, if they are near enough to square in single precision and to pack again."""
    if np.abs(boxes).max(initial=0.0) > FARTHEST_METRES:
        raise WireError("a box is impossibly far away")
    return boxes


def _place_values(bits: int) -> Ints:
    return 1 << np.arange(bits - 1, -1, -1)
