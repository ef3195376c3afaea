"""The messages of `nbp`, `nbbp` and `nbp-tg` on the wire."""

from boxloc_core.particles.nbp import RELAYED_PARTICLES, NbpMessage, NbpOptions
from boxloc_core.sensor import Site
from boxloc_proto.codecs import particles
from boxloc_proto.schema.nbp_pb2 import Broadcast
from boxloc_proto.wire import parse


class NbpCodec:
    def __init__(self, site: Site, options: NbpOptions) -> None:
        self._dim, self._particles = site.dim, options.particles

    def encode(self, message: NbpMessage) -> bytes:
        return Broadcast(
            anchor_news=particles.encode_anchor_news(message.anchor_news),
            cloud=particles.encode_cloud(message.cloud),
            relayed=particles.encode_lists(message.relayed),
        ).SerializeToString()

    def decode(self, payload: bytes) -> NbpMessage:
        packed = parse(Broadcast, payload)
        return NbpMessage(
            particles.decode_anchor_news(packed.anchor_news, self._dim),
            particles.decode_cloud(packed.cloud, self._dim, self._particles),
            particles.decode_lists(packed.relayed, self._dim, [1, RELAYED_PARTICLES]),
        )
