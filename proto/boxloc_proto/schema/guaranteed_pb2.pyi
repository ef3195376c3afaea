from boxloc_proto.schema import boxes_pb2 as _boxes_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Cover(_message.Message):
    __slots__ = ("boxes", "refuted")
    BOXES_FIELD_NUMBER: _ClassVar[int]
    REFUTED_FIELD_NUMBER: _ClassVar[int]
    boxes: _boxes_pb2.Boxes
    refuted: bool
    def __init__(self, boxes: _Optional[_Union[_boxes_pb2.Boxes, _Mapping]] = ..., refuted: _Optional[bool] = ...) -> None: ...
