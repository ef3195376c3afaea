from boxloc_proto.schema import boxes_pb2 as _boxes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PartialBeliefs(_message.Message):
    __slots__ = ("recipients", "counts", "boxes", "weights", "anchors")
    RECIPIENTS_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    BOXES_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    ANCHORS_FIELD_NUMBER: _ClassVar[int]
    recipients: _containers.RepeatedScalarFieldContainer[int]
    counts: _containers.RepeatedScalarFieldContainer[int]
    boxes: _boxes_pb2.Boxes
    weights: bytes
    anchors: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, recipients: _Optional[_Iterable[int]] = ..., counts: _Optional[_Iterable[int]] = ..., boxes: _Optional[_Union[_boxes_pb2.Boxes, _Mapping]] = ..., weights: _Optional[bytes] = ..., anchors: _Optional[_Iterable[int]] = ...) -> None: ...
