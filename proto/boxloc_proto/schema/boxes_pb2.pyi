from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class Boxes(_message.Message):
    __slots__ = ("exponent", "corner", "edges")
    EXPONENT_FIELD_NUMBER: _ClassVar[int]
    CORNER_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    exponent: int
    corner: _containers.RepeatedScalarFieldContainer[int]
    edges: bytes
    def __init__(self, exponent: _Optional[int] = ..., corner: _Optional[_Iterable[int]] = ..., edges: _Optional[bytes] = ...) -> None: ...
