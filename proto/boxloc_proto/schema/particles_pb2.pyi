from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Points(_message.Message):
    __slots__ = ("corner", "step", "offsets")
    CORNER_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    OFFSETS_FIELD_NUMBER: _ClassVar[int]
    corner: _containers.RepeatedScalarFieldContainer[float]
    step: float
    offsets: bytes
    def __init__(self, corner: _Optional[_Iterable[float]] = ..., step: _Optional[float] = ..., offsets: _Optional[bytes] = ...) -> None: ...

class AnchorNews(_message.Message):
    __slots__ = ("anchors", "box", "is_anchor")
    ANCHORS_FIELD_NUMBER: _ClassVar[int]
    BOX_FIELD_NUMBER: _ClassVar[int]
    IS_ANCHOR_FIELD_NUMBER: _ClassVar[int]
    anchors: _containers.RepeatedScalarFieldContainer[float]
    box: Points
    is_anchor: bool
    def __init__(self, anchors: _Optional[_Iterable[float]] = ..., box: _Optional[_Union[Points, _Mapping]] = ..., is_anchor: _Optional[bool] = ...) -> None: ...

class Cloud(_message.Message):
    __slots__ = ("points", "sigma")
    POINTS_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    points: Points
    sigma: float
    def __init__(self, points: _Optional[_Union[Points, _Mapping]] = ..., sigma: _Optional[float] = ...) -> None: ...

class PointLists(_message.Message):
    __slots__ = ("sensors", "counts", "points")
    SENSORS_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    sensors: _containers.RepeatedScalarFieldContainer[int]
    counts: _containers.RepeatedScalarFieldContainer[int]
    points: Points
    def __init__(self, sensors: _Optional[_Iterable[int]] = ..., counts: _Optional[_Iterable[int]] = ..., points: _Optional[_Union[Points, _Mapping]] = ...) -> None: ...
