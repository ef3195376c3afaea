"""The messages of `box-bp` on the wire: five bytes for a weighted box in the plane."""

import numpy as np

from boxloc_core.box_bp.messages import PartialBeliefs
from boxloc_core.box_bp.method import BoxBpOptions
from boxloc_core.sensor import Site
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes, on_earth
from boxloc_proto.schema import box_bp_pb2
from boxloc_proto.wire import WireError, parse

EDGE_BITS = 8
CODES_PER_HALVING = 8
LIGHTEST_CODE = 255


class BoxBpCodec:
    def __init__(self, site: Site, options: BoxBpOptions) -> None:
        self._dim, self._most_boxes = site.dim, options.boxes

    def encode(self, message: PartialBeliefs) -> bytes:
        present = message.weights > 0
        codes = np.rint(-CODES_PER_HALVING * np.log2(message.weights[present]))
        return box_bp_pb2.PartialBeliefs(
            recipients=message.recipients,
            counts=present.sum(axis=1).tolist(),
            boxes=encode_boxes(message.boxes[present], EDGE_BITS),
            weights=codes.clip(0, LIGHTEST_CODE).astype(np.uint8).tobytes(),
            anchors=message.anchors,
        ).SerializeToString()

    def decode(self, payload: bytes) -> PartialBeliefs:
        packed = parse(box_bp_pb2.PartialBeliefs, payload)
        listed = on_earth(decode_boxes(packed.boxes, self._dim, EDGE_BITS))
        counts = list(packed.counts)
        if len(counts) != len(packed.recipients) + 1 or max(counts) > self._most_boxes:
            raise WireError("the counts of boxes do not fit the recipients")
        if not sum(counts) == len(listed) == len(packed.weights):
            raise WireError("the counts, boxes and weights disagree")
        if len(packed.anchors) > self._dim + 1:
            raise WireError("too many anchors")
        present = np.arange(self._most_boxes) < np.array(counts)[:, None]
        boxes, weights = np.zeros((*present.shape, 2, self._dim)), np.zeros(present.shape)
        boxes[present] = listed
        weights[present] = 0.5 ** (np.frombuffer(packed.weights, np.uint8) / CODES_PER_HALVING)
        np.divide(weights, weights.sum(axis=1, keepdims=True), out=weights, where=present)
        return PartialBeliefs(tuple(packed.recipients), boxes, weights, tuple(packed.anchors))
