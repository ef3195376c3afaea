"""The messages of `mc-nbp` on the wire."""

from collections.abc import Mapping

from boxloc_core.particles.flips import Modes
from boxloc_core.particles.mc_nbp import McNbpMessage, McNbpOptions
from boxloc_core.sensor import Site
from boxloc_proto.codecs import particles
from boxloc_proto.schema import mc_nbp_pb2 as pb
from boxloc_proto.wire import WireError, parse


class McNbpCodec:
    def __init__(self, site: Site, options: McNbpOptions) -> None:
        self._dim, self._options = site.dim, options

    def encode(self, message: McNbpMessage) -> bytes:
        return pb.Broadcast(
            anchor_news=particles.encode_anchor_news(message.anchor_news),
            cloud=particles.encode_cloud(message.cloud),
            modes=_encode_modes(message.modes) if message.modes else None,
        ).SerializeToString()

    def decode(self, payload: bytes) -> McNbpMessage:
        packed = parse(pb.Broadcast, payload)
        return McNbpMessage(
            particles.decode_anchor_news(packed.anchor_news, self._dim),
            particles.decode_cloud(packed.cloud, self._dim, self._options.particles),
            self._decode_modes(packed.modes),
        )

    def _decode_modes(self, packed: pb.Modes) -> dict[int, Modes]:
        lists = particles.decode_lists(packed.points, self._dim, range(1, self._options.modes + 1))
        if not len(lists) == len(packed.rounds) == len(packed.beliefs):
            raise WireError("the modes, their rounds and their beliefs disagree")
        return {
            number: Modes(round, points, particles.decode_logs(belief, len(points)))
            for (number, points), round, belief in zip(
                lists.items(), packed.rounds, packed.beliefs, strict=True
            )
        }


def _encode_modes(modes: Mapping[int, Modes]) -> pb.Modes:
    return pb.Modes(
        points=particles.encode_lists({number: one.points for number, one in modes.items()}),
        rounds=[one.round for one in modes.values()],
        beliefs=[particles.encode_logs(one.log_belief) for one in modes.values()],
    )
