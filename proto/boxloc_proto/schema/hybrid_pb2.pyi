from boxloc_proto.schema import boxes_pb2 as _boxes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Hybrid(_message.Message):
    __slots__ = ("cover", "position", "detail", "adrift", "tally", "landmarks", "neighbours", "sightings", "retracted", "gain")
    COVER_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    ADRIFT_FIELD_NUMBER: _ClassVar[int]
    TALLY_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOURS_FIELD_NUMBER: _ClassVar[int]
    SIGHTINGS_FIELD_NUMBER: _ClassVar[int]
    RETRACTED_FIELD_NUMBER: _ClassVar[int]
    GAIN_FIELD_NUMBER: _ClassVar[int]
    cover: _boxes_pb2.Boxes
    position: _containers.RepeatedScalarFieldContainer[int]
    detail: bytes
    adrift: bool
    tally: bytes
    landmarks: _containers.RepeatedScalarFieldContainer[int]
    neighbours: _containers.RepeatedScalarFieldContainer[int]
    sightings: _containers.RepeatedScalarFieldContainer[int]
    retracted: _containers.RepeatedScalarFieldContainer[int]
    gain: int
    def __init__(self, cover: _Optional[_Union[_boxes_pb2.Boxes, _Mapping]] = ..., position: _Optional[_Iterable[int]] = ..., detail: _Optional[bytes] = ..., adrift: _Optional[bool] = ..., tally: _Optional[bytes] = ..., landmarks: _Optional[_Iterable[int]] = ..., neighbours: _Optional[_Iterable[int]] = ..., sightings: _Optional[_Iterable[int]] = ..., retracted: _Optional[_Iterable[int]] = ..., gain: _Optional[int] = ...) -> None: ...
