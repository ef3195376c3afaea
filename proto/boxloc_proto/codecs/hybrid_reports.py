"""A sensor's report to a region's leader. Decoding and encoding it again changes no byte."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from boxloc_core.hybrid.messages import Link, Report
from boxloc_core.sensor import Site
from boxloc_proto.codecs.hybrid_units import MOST_STEPS, Units, steps
from boxloc_proto.schema import hybrid_pb2 as pb
from boxloc_proto.wire import WireError


class ReportCodec:
    def __init__(self, site: Site) -> None:
        self._units = units = Units(site)
        # A guess at sigma may be a hundred times too large.
        self._step_share = (units.coarse if site.sigma_given else units.fine) / site.sigma

    def encode(self, report: Report) -> pb.Report:
        units = self._units
        packed = pb.Report(
            number=report.number, away_from_home=not report.at_home, incomplete=not report.complete
        )
        if report.position and report.anchor_sigma is not None:
            packed.anchor.extend([*report.position, report.anchor_sigma])
        elif report.position:
            packed.guess.extend(steps(report.position, units.coarse))
        if report.links:
            others, distances, sigmas, rises = zip(*report.links, strict=True)
            packed.others.extend([b - a for a, b in pairwise([0, *others])])
            levels = [0 if sigma == units.sigma else units.level(sigma) for sigma in sigmas]
            packed.sigmas.extend(levels if any(levels) else [])
            sizes = [units.size(level) for level in packed.sigmas] or [units.sigma] * len(others)
            packed.distances.extend([count or 1 for count in self._counts(distances, sizes)])
            packed.rises.extend(self._counts(rises, sizes) if any(rises) else [])
        return packed

    def decode(self, packed: pb.Report) -> Report:
        units, others, distances = self._units, packed.others[:], packed.distances[:]
        sigmas = list(map(units.size, packed.sigmas)) or [units.sigma] * len(others)
        rises, others = packed.rises[:] or [0] * len(others), list(accumulate(others))
        if not len(others) == len(distances) == len(sigmas) == len(rises):
            raise WireError("a report's lists differ in length")
        if others and not (min(distances) > 0 and max(distances + rises) <= MOST_STEPS):
            raise WireError("a report has an impossible range")
        if others and not 0 <= min(others) <= max(others) < 2**31:
            raise WireError("a report has an impossible number")
        share = self._step_share
        links = [
            Link(other, distance * sigma * share, sigma, rise * sigma * share)
            for other, distance, sigma, rise in zip(others, distances, sigmas, rises, strict=True)
        ]
        position = units.point(packed.guess[:], units.coarse) if packed.guess else None
        anchor_sigma = None
        if anchor := packed.anchor[:]:
            possible = all(abs(value) <= MOST_STEPS * units.coarse for value in anchor)
            if len(anchor) != units.dim + 1 or not possible or anchor[-1] < 0:
                raise WireError("a report has an impossible anchor")
            position, anchor_sigma = tuple(anchor[:-1]), anchor[-1]
        at_home, complete = not packed.away_from_home, not packed.incomplete
        return Report(packed.number, links, position, anchor_sigma, at_home, complete)

    def _counts(self, values: Sequence[float], sigmas: Sequence[float]) -> list[int]:
        return steps(
            [one / sigma for one, sigma in zip(values, sigmas, strict=True)], self._step_share
        )
