"""The parts that the particle methods' messages share: four bytes for a particle in the plane."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.anchor_reach import AnchorNews
from boxloc_core.particles.neighbours import Cloud
from boxloc_proto.schema import particles_pb2 as pb
from boxloc_proto.wire import WireError

OFFSET = np.dtype("<u2")
LAST_OFFSET = np.iinfo(OFFSET).max
CODES_PER_E_FOLD = 8
FARTHEST = 1e8
"""In metres. Up to here squared distances, counted in sigmas, fit into single precision."""


def encode_points(points: Floats) -> pb.Points:
    """At least one point, to within 1/65535 of their extent. A single point is exact."""
    corner = points.min(axis=0)
    if len(points) == 1:
        return pb.Points(corner=corner.tolist())
    step = float(np.float32((points - corner).max() / LAST_OFFSET))
    offsets = np.rint((points - corner) / (step or 1.0)).clip(0, LAST_OFFSET).astype(OFFSET)
    return pb.Points(corner=corner.tolist(), step=step, offsets=offsets.tobytes())


def decode_points(packed: pb.Points, dim: int, counts: Container[int]) -> Floats:
    """Points of shape (count, dim), where the count must be one of `counts`."""
    data = packed.offsets or bytes(dim * OFFSET.itemsize)
    count, rest = divmod(len(data), dim * OFFSET.itemsize)
    if len(packed.corner) != dim or rest or count not in counts:
        raise WireError("a list of points has the wrong size")
    corner, extent = _lengths(packed.corner), checked_length(packed.step * LAST_OFFSET)
    return corner + np.frombuffer(data, OFFSET).reshape(count, dim) * (extent / LAST_OFFSET)


def encode_logs(logs: Floats) -> bytes:
    """A byte for each logarithm, up to a common term; none is more than 32 below the largest."""
    codes: Floats = np.rint((logs.max() - logs) * CODES_PER_E_FOLD)
    return codes.clip(0, 255).astype(np.uint8).tobytes()


def decode_logs(data: bytes, count: int) -> Floats:
    if len(data) != count:
        raise WireError("a list of weights has the wrong size")
    return np.frombuffer(data, np.uint8) / -CODES_PER_E_FOLD


def encode_anchor_news(anchor_news: AnchorNews | None) -> pb.AnchorNews | None:
    if anchor_news is None:
        return None
    return pb.AnchorNews(
        anchors=anchor_news.anchors.ravel().tolist(),
        box=encode_points(anchor_news.box),
        is_anchor=anchor_news.is_anchor,
    )


def decode_anchor_news(packed: pb.AnchorNews, dim: int) -> AnchorNews | None:
    if not packed.ByteSize():
        return None
    count, rest = divmod(len(packed.anchors), dim)
    if rest or not 1 <= count <= dim + 1:
        raise WireError("the list of anchors has the wrong size")
    anchors = _lengths(packed.anchors).reshape(count, dim)
    return AnchorNews(
        anchors, np.sort(decode_points(packed.box, dim, [2]), axis=0), packed.is_anchor
    )


def encode_cloud(cloud: Cloud | None) -> pb.Cloud | None:
    if cloud is None:
        return None
    return pb.Cloud(points=encode_points(cloud.points), sigma=cloud.sigma)


def decode_cloud(packed: pb.Cloud, dim: int, particles: int) -> Cloud | None:
    if not packed.ByteSize():
        return None
    return Cloud(decode_points(packed.points, dim, [1, particles]), checked_length(packed.sigma))


def encode_lists(lists: Mapping[int, Floats]) -> pb.PointLists | None:
    if not lists:
        return None
    return pb.PointLists(
        sensors=lists,
        counts=map(len, lists.values()),
        points=encode_points(np.concatenate(list(lists.values()))),
    )


def decode_lists(packed: pb.PointLists, dim: int, counts: Container[int]) -> dict[int, Floats]:
    """Each sensor's points, whose count must be one of `counts`."""
    if not packed.sensors:
        return {}
    if len(packed.counts) != len(packed.sensors) or any(n not in counts for n in packed.counts):
        raise WireError("the lists of points have the wrong sizes")
    points = decode_points(packed.points, dim, [sum(packed.counts)])
    return dict(
        zip(packed.sensors, np.split(points, np.cumsum(packed.counts[:-1], dtype=int)), strict=True)
    )


def _lengths(values: Sequence[float]) -> Floats:
    lengths = np.array(values)
    if not (np.abs(lengths) <= FARTHEST).all():
        raise WireError("a coordinate is NaN or too large")
    return lengths


def checked_length(value: float) -> float:
    if not 0 <= value <= FARTHEST:
        raise WireError("a length is NaN, negative or too large")
    return value
