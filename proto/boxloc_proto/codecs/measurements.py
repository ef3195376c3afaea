"""Measurements of any kind, as the coordinator feeds them to a moving node."""

from collections.abc import Iterable
from dataclasses import astuple

import numpy as np

from boxloc_core.fusion.readings import End
from boxloc_core.model.kinds import KINDS
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import Ranging
from boxloc_core.model.measurements import Measurements
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import WireError, finite


def encode_kind(kind: Kind) -> pb.Kind:
    return pb.Kind(name=kind.name, parameters=astuple(kind))


def decode_kind(kind: pb.Kind) -> Kind:
    try:
        return KINDS[kind.name or Ranging.name](*kind.parameters)
    except (KeyError, TypeError):
        raise WireError(f"the kind of measurement {kind.name!r} is unknown") from None


def as_ranging(kind: Kind) -> Ranging:
    if not isinstance(kind, Ranging):
        raise WireError(f"{kind.plural} are no distances")
    return kind


def encode_measurements(batch: Measurements[Kind], now: float) -> pb.Measurements:
    """Times travel as 32-bit floats, so they are counted from `now`."""
    return pb.Measurements(
        kind=encode_kind(batch.kind),
        a=batch.a.tolist(),
        b=batch.b.tolist(),
        c=None if batch.c is None else batch.c.tolist(),
        value=batch.value.ravel().tolist(),
        sigma=None if np.isnan(batch.sigma).all() else batch.sigma.tolist(),
        time=None if batch.time is None else np.minimum(batch.time - now, 0.0).tolist(),
    )


def decode_measurements(batch: pb.Measurements, now: float) -> Measurements[Kind]:
    count, kind = len(batch.a), decode_kind(batch.kind)
    sigma, time = batch.sigma or [np.nan] * count, batch.time or [0.0] * count
    size, third = len(kind.columns), batch.c if kind.ends > 2 else batch.a
    if {len(batch.value) / size, len(batch.b), len(third), len(sigma), len(time)} != {count}:
        raise WireError("the measurements' columns differ in length")
    values = finite(np.array(batch.value, dtype=float))
    return Measurements(
        a=np.array(batch.a, dtype=np.int64),
        b=np.array(batch.b, dtype=np.int64),
        value=values.reshape(count, size) if size > 1 else values,
        sigma=np.array(sigma, dtype=float),
        time=finite(now + np.array(time, dtype=float)),
        kind=kind,
        c=np.array(batch.c, dtype=np.int64) if kind.ends > 2 else None,
    )


def encode_mounts(ends: Iterable[End]) -> list[pb.Mount]:
    return [pb.Mount(radio=end.radio, body=end.body, arm=end.arm) for end in ends]


def decode_mounts(mounts: Iterable[pb.Mount]) -> dict[int, End]:
    """By radio."""
    ends = {one.radio: End(one.radio, one.body, tuple(one.arm)) for one in mounts}
    if any(len(finite(np.array(end.arm))) != 3 for end in ends.values()):
        raise WireError("a mount has no three coordinates")
    return ends
