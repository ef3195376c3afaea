"""Sensors and beliefs, as they pass between a node and the coordinator."""

import math
from typing import Any

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.model.radio_errors import Calibrated
from boxloc_core.sensor import Ranges, Sensor, Site
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import WireError, finite

MAX_CONTROL_BYTES = 16 << 20

_STATUS_CODES = {status: getattr(pb.Belief, status.name) for status in Status}
_STATUSES = {code: status for status, code in _STATUS_CODES.items()}
_OPTIONAL_NUMBERS: tuple[Any, ...] = (
    *("sigma", "range_offset", "range_scale", "delay", "delay_sigma"),
    *("misplaced", "swapped_with", "heading", "heading_sigma"),
)


def encode_sensor(sensor: Sensor) -> pb.Sensor:
    site, ranges = sensor.site, sensor.ranges
    return pb.Sensor(
        number=sensor.number,
        site=pb.Site(
            lo=site.lo.tolist(),
            hi=site.hi.tolist(),
            sigma=site.sigma,
            sigma_given=site.sigma_given,
            area_given=site.area_given,
            radio_range=site.radio_range,
            gaussian_detection=site.detection == "gaussian",
            log_sigma=site.log_sigma,
            relative=site.relative,
            calibrated=site.calibrated,
        ),
        neighbours=ranges.neighbours.tolist(),
        distance=ranges.distance.tolist(),
        sigma=ranges.sigma.tolist(),
        rise=ranges.rise.tolist(),
        anchor=None if sensor.anchor is None else sensor.anchor.tolist(),
        anchor_sigma=sensor.anchor_sigma,
        plan=sensor.plan,
    )


def decode_sensor(sensor: pb.Sensor) -> Sensor:
    site = sensor.site
    return Sensor(
        number=sensor.number,
        site=Site(
            lo=np.array(site.lo),
            hi=np.array(site.hi),
            sigma=site.sigma,
            sigma_given=site.sigma_given,
            area_given=site.area_given,
            radio_range=site.radio_range if site.HasField("radio_range") else None,
            detection="gaussian" if site.gaussian_detection else "disc",
            log_sigma=site.log_sigma if site.HasField("log_sigma") else None,
            relative=site.relative,
            calibrated=Calibrated(site.calibrated),
        ),
        ranges=Ranges(
            neighbours=np.array(sensor.neighbours, dtype=np.int64),
            distance=np.array(sensor.distance),
            sigma=np.array(sensor.sigma),
            rise=np.array(sensor.rise),
        ),
        anchor=np.array(sensor.anchor) if sensor.anchor else None,
        anchor_sigma=sensor.anchor_sigma,
        plan=tuple(sensor.plan),
    )


def encode_belief(belief: Belief) -> pb.Belief:
    """Lossless, but for the particles, which are only drawn and so travel as float32."""
    particles = None if belief.particles is None else belief.particles - belief.position
    return pb.Belief(
        status=_STATUS_CODES[belief.status],
        position=_pack(belief.position),
        covariance=_pack(belief.covariance),
        modes=_pack(belief.modes),
        mode_weights=_pack(belief.mode_weights),
        boxes=_pack(belief.boxes),
        particles=_pack(particles, "<f4"),
        suspects=belief.suspects,
        doubt=belief.doubt,
        ranged_position=_pack(belief.ranged_position),
        **{name: getattr(belief, name) for name in _OPTIONAL_NUMBERS},
    )


def decode_belief(belief: pb.Belief, dim: int) -> Belief:
    """The belief, or a WireError."""
    numbers = {name: getattr(belief, name) for name in _OPTIONAL_NUMBERS if belief.HasField(name)}
    known = belief.status in _STATUSES and belief.doubt in ("", *Doubt)
    if not (known and math.isfinite(sum(numbers.values()))):
        raise WireError("the belief has an unknown status or a number that is not finite")
    position = _unpack(belief.position, (dim,))
    modes = _unpack(belief.modes, (-1, dim)) if belief.modes else None
    return Belief(
        status=_STATUSES[belief.status],
        position=position,
        covariance=_unpack(belief.covariance, (dim, dim)),
        modes=modes,
        mode_weights=None if modes is None else _unpack(belief.mode_weights, (len(modes),)),
        boxes=_unpack(belief.boxes, (-1, 2, dim)) if belief.boxes else None,
        particles=(
            position + _unpack(belief.particles, (-1, dim), "<f4") if belief.particles else None
        ),
        suspects=tuple(belief.suspects),
        doubt=Doubt(belief.doubt) if belief.doubt else None,
        ranged_position=_unpack(belief.ranged_position, (dim,)) if belief.ranged_position else None,
        **numbers,
    )


def _pack(values: Floats | None, dtype: str = "<f8") -> bytes | None:
    return None if values is None else np.asarray(values, dtype).tobytes()


def _unpack(data: bytes, shape: tuple[int, ...], dtype: str = "<f8") -> Floats:
    try:
        values = np.frombuffer(data, dtype).reshape(shape)
    except ValueError as error:
        raise WireError("an array has the wrong size") from error
    return finite(values)
