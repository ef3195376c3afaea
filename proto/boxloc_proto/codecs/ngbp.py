"""The messages of `ngbp-pjt` on the wire: six bytes up and one down for a particle in the plane."""

import numpy as np

from boxloc_core.particles.base import ParticleOptions
from boxloc_core.particles.ngbp import CliqueReply, NgbpMessage, Offer
from boxloc_core.particles.pools import Pool
from boxloc_core.particles.rings import SHORTEST, Rings
from boxloc_core.sensor import Site
from boxloc_proto.codecs import particles
from boxloc_proto.codecs.particles import checked_length, decode_logs, encode_logs
from boxloc_proto.schema import ngbp_pb2 as pb
from boxloc_proto.wire import parse


class NgbpCodec:
    def __init__(self, site: Site, options: ParticleOptions) -> None:
        self._site, self._particles = site, options.particles

    def encode(self, message: NgbpMessage) -> bytes:
        return pb.Broadcast(
            anchor_news=particles.encode_anchor_news(message.anchor_news),
            anchor=particles.encode_cloud(message.anchor),
            offer=None if message.offer is None else _encode_offer(message.offer),
            answers=[
                pb.CliqueReply(
                    member=member, round=answer.round, weights=encode_logs(answer.log_weights)
                )
                for member, answer in message.answers.items()
            ],
        ).SerializeToString()

    def decode(self, payload: bytes) -> NgbpMessage:
        packed = parse(pb.Broadcast, payload)
        return NgbpMessage(
            particles.decode_anchor_news(packed.anchor_news, self._site.dim),
            particles.decode_cloud(packed.anchor, self._site.dim, particles=1),
            self._decode_offer(packed.offer) if packed.HasField("offer") else None,
            {
                answer.member: CliqueReply(
                    answer.round, decode_logs(answer.weights, self._particles)
                )
                for answer in packed.answers
            },
        )

    def _decode_offer(self, packed: pb.Offer) -> Offer:
        count, brace = self._particles, packed.brace
        pool = Pool(
            particles.decode_points(packed.points, self._site.dim, [count]),
            decode_logs(packed.weights, count),
            checked_length(packed.largest_blur) * np.exp(decode_logs(packed.blurs, count)),
        )
        if not packed.HasField("brace"):
            return Offer(packed.round, pool, None)
        lengths = [[checked_length(value)] for value in (brace.distance, brace.sigma, brace.rise)]
        ring = Rings(self._site, *np.maximum(lengths, SHORTEST))
        return Offer(packed.round, pool, ring, brace.sibling)


def _encode_offer(offer: Offer) -> pb.Offer:
    pool, brace = offer.pool, None
    if (ring := offer.brace) is not None:
        brace = pb.Brace(
            sibling=offer.sibling, distance=ring.distance[0], sigma=ring.sigma[0], rise=ring.rise[0]
        )
    return pb.Offer(
        round=offer.round,
        points=particles.encode_points(pool.points),
        weights=encode_logs(pool.log_weights),
        blurs=encode_logs(np.log(pool.blurs)),
        largest_blur=pool.blurs.max(),
        brace=brace,
    )
