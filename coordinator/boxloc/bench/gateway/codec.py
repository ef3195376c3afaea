"""The gateway's messages: the reports of `hybrid`, and answers that hold a position alone."""

import numpy as np

from boxloc.bench.gateway.method import GatewayOptions, answer
from boxloc_core.hybrid import HybridOptions
from boxloc_core.hybrid.messages import Verdicts
from boxloc_core.sensor import Site
from boxloc_proto.codecs.hybrid import HybridCodec
from boxloc_proto.codecs.hybrid_units import Units, steps
from boxloc_proto.codecs.hybrid_verdicts import VerdictCodec
from boxloc_proto.schema import hybrid_pb2 as pb


class GatewayCodec(HybridCodec):
    def __init__(self, site: Site, options: GatewayOptions) -> None:
        super().__init__(site, HybridOptions())
        self._verdicts = _PositionCodec(site)


class _PositionCodec(VerdictCodec):
    def __init__(self, site: Site) -> None:
        self._site, self._units = site, Units(site)

    def encode(self, verdicts: Verdicts) -> pb.Verdicts:
        packed = pb.Verdicts()
        for number, belief in verdicts.beliefs.items():
            places = steps(belief.position.tolist(), self._units.coarse)
            packed.beliefs.add(number=number, places=places)
        return packed

    def decode(self, packed: pb.Verdicts) -> Verdicts:
        units = self._units
        places = {one.number: units.point(one.places[:], units.coarse) for one in packed.beliefs}
        return answer(self._site, {number: np.array(at) for number, at in places.items()})
