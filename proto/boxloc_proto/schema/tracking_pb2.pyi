from boxloc_proto.schema import control_pb2 as _control_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Broadcast(_message.Message):
    __slots__ = ("fix", "spread", "cover", "surveyed", "age_ms", "readings", "heading", "heard")
    FIX_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    COVER_FIELD_NUMBER: _ClassVar[int]
    SURVEYED_FIELD_NUMBER: _ClassVar[int]
    AGE_MS_FIELD_NUMBER: _ClassVar[int]
    READINGS_FIELD_NUMBER: _ClassVar[int]
    HEADING_FIELD_NUMBER: _ClassVar[int]
    HEARD_FIELD_NUMBER: _ClassVar[int]
    fix: _containers.RepeatedScalarFieldContainer[int]
    spread: bytes
    cover: _containers.RepeatedScalarFieldContainer[int]
    surveyed: _containers.RepeatedScalarFieldContainer[int]
    age_ms: int
    readings: _containers.RepeatedScalarFieldContainer[int]
    heading: _containers.RepeatedScalarFieldContainer[int]
    heard: _containers.RepeatedCompositeFieldContainer[_control_pb2.Heard]
    def __init__(self, fix: _Optional[_Iterable[int]] = ..., spread: _Optional[bytes] = ..., cover: _Optional[_Iterable[int]] = ..., surveyed: _Optional[_Iterable[int]] = ..., age_ms: _Optional[int] = ..., readings: _Optional[_Iterable[int]] = ..., heading: _Optional[_Iterable[int]] = ..., heard: _Optional[_Iterable[_Union[_control_pb2.Heard, _Mapping]]] = ...) -> None: ...
