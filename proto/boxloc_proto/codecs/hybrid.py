"""The hybrid method's messages, as hybrid.proto lays them out."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid import HybridOptions
from boxloc_core.hybrid.messages import COVER_BOXES, Call, Fix, Landmark, Message, RegionNews, Stage
from boxloc_core.sensor import Site
from boxloc_proto.codecs.boxes import decode_boxes, encode_boxes
from boxloc_proto.codecs.hybrid_reports import ReportCodec
from boxloc_proto.codecs.hybrid_units import FINE_STEPS_PER_SIGMA, MOST_STEPS, Units, lengths, steps
from boxloc_proto.codecs.hybrid_verdicts import VerdictCodec
from boxloc_proto.schema import hybrid_pb2 as pb
from boxloc_proto.wire import WireError, parse

MOST_LANDMARKS = 16
STAGES = tuple(Stage)


class HybridCodec:
    def __init__(self, site: Site, options: HybridOptions) -> None:
        self._units = Units(site)
        self._reports, self._verdicts = ReportCodec(site), VerdictCodec(site)

    def encode(self, message: Message) -> bytes:
        packed, units = pb.Hybrid(), self._units
        if message.cover is not None:
            # In sigmas, so that the lattice suits a site of any size.
            packed.cover.CopyFrom(encode_boxes(message.cover / units.sigma))
        if fix := message.fix:
            *position, packed.delay = steps([*fix.position, fix.delay], units.fine)
            packed.position.extend(position)
            packed.stage = fix.stage
            if fix.spread:
                packed.spread = units.level(fix.spread)
        for number, at, path in message.landmarks:
            packed.landmarks.extend([number, *steps([path, *at], units.coarse)])
        for region, call, reports, verdicts, _ in message.regions:
            packed.regions.add(
                region=region,
                call=call and [call.epoch, *call.rank, call.parent],
                reports=map(self._reports.encode, reports),
                verdicts=verdicts and self._verdicts.encode(verdicts),
            )
        data: bytes = packed.SerializeToString()
        return data

    def decode(self, payload: bytes) -> Message:
        packed = parse(pb.Hybrid, payload)
        parts = {field.name: value for field, value in packed.ListFields()}
        return Message(
            self._cover(packed) if "cover" in parts else None,
            self._fix(packed, "spread" in parts) if "position" in parts else None,
            self._landmarks(parts["landmarks"][:]) if "landmarks" in parts else (),
            list(map(self._region, parts["regions"])) if "regions" in parts else (),
        )

    def _fix(self, packed: pb.Hybrid, has_spread: bool) -> Fix:
        units = self._units
        if packed.stage >= len(STAGES) or abs(packed.delay) > MOST_STEPS:
            raise WireError("a fix has an unknown stage or an impossible delay")
        spread = units.size(packed.spread) if has_spread else 0.0
        position = units.point(packed.position[:], units.fine)
        return Fix(position, spread, STAGES[packed.stage], packed.delay * units.fine)

    def _cover(self, packed: pb.Hybrid) -> Floats:
        cover = decode_boxes(packed.cover, self._units.dim)
        too_far = np.abs(cover).max(initial=0) > MOST_STEPS / FINE_STEPS_PER_SIGMA
        if too_far or not 1 <= len(cover) <= COVER_BOXES:
            raise WireError("a cover has no boxes, too many, or impossibly distant ones")
        return cover * self._units.sigma

    def _landmarks(self, numbers: list[int]) -> list[Landmark]:
        width = 2 + self._units.dim
        if (
            len(numbers) % width
            or len(numbers) > MOST_LANDMARKS * width
            or min(numbers[1::width]) < 0
        ):
            raise WireError("the landmarks are too many or incomplete, or a path is negative")
        values = lengths(numbers, self._units.coarse)
        return [
            Landmark(numbers[at], tuple(values[at + 2 : at + width]), values[at + 1])
            for at in range(0, len(numbers), width)
        ]

    def _region(self, packed: pb.RegionNews) -> RegionNews:
        call = packed.call[:]
        if len(call) not in (0, 4):
            raise WireError("a call has the wrong size")
        return RegionNews(
            packed.region,
            Call(call[0], (call[1], call[2]), call[3]) if call else None,
            list(map(self._reports.decode, packed.reports)),
            self._verdicts.decode(packed.verdicts) if packed.HasField("verdicts") else None,
        )
