"""The messages of `guaranteed` on the wire. Boxes are rounded outward."""

from boxloc_core.guaranteed.method import Cover, GuaranteedOptions
from boxloc_core.sensor import Site
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes, on_earth
from boxloc_proto.schema import guaranteed_pb2
from boxloc_proto.wire import WireError, parse

EDGE_BITS = 8


class GuaranteedCodec:
    def __init__(self, site: Site, options: GuaranteedOptions) -> None:
        self._dim, self._most_boxes = site.dim, options.boxes

    def encode(self, message: Cover) -> bytes:
        if not len(message.boxes):
            return guaranteed_pb2.Cover(refuted=True).SerializeToString()
        boxes = encode_boxes(message.boxes, EDGE_BITS)
        return guaranteed_pb2.Cover(boxes=boxes).SerializeToString()

    def decode(self, payload: bytes) -> Cover:
        packed = parse(guaranteed_pb2.Cover, payload)
        boxes = on_earth(decode_boxes(packed.boxes, self._dim, EDGE_BITS))
        if len(boxes) > self._most_boxes or packed.refuted == bool(len(boxes)):
            raise WireError(f"a cover is either refuted or has 1 to {self._most_boxes} boxes")
        return Cover(boxes)
