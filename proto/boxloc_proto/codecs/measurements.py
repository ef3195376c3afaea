"""Measurements of any kind, as the coordinator feeds them to a moving node."""

from dataclasses import astuple

import numpy as np

from boxloc_core.model.kinds import KINDS
from boxloc_core.model.kinds.range import Ranging
from boxloc_core.model.measurements import Measurements
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import WireError, finite


def encode_kind(kind: Ranging) -> pb.Kind:
    return pb.Kind(name=kind.name, parameters=astuple(kind))


def decode_kind(kind: pb.Kind) -> Ranging:
    try:
        return KINDS[kind.name or Ranging.name](*kind.parameters)
    except (KeyError, TypeError):
        raise WireError(f"the kind of measurement {kind.name!r} is unknown") from None


def encode_measurements(batch: Measurements, now: float) -> pb.Measurements:
    """Times travel as 32-bit floats, so they are counted from `now`."""
    return pb.Measurements(
        kind=encode_kind(batch.kind),
        a=batch.a.tolist(),
        b=batch.b.tolist(),
        value=batch.value.tolist(),
        sigma=None if np.isnan(batch.sigma).all() else batch.sigma.tolist(),
        time=None if batch.time is None else np.minimum(batch.time - now, 0.0).tolist(),
    )


def decode_measurements(batch: pb.Measurements, now: float) -> Measurements:
    count = len(batch.value)
    sigma, time = batch.sigma or [np.nan] * count, batch.time or [0.0] * count
    if {len(batch.a), len(batch.b), len(sigma), len(time)} != {count}:
        raise WireError("the measurements' columns differ in length")
    return Measurements(
        a=np.array(batch.a, dtype=np.int64),
        b=np.array(batch.b, dtype=np.int64),
        value=finite(np.array(batch.value, dtype=float)),
        sigma=np.array(sigma, dtype=float),
        time=finite(now + np.array(time, dtype=float)),
        kind=decode_kind(batch.kind),
    )
