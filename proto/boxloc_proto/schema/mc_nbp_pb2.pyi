from boxloc_proto.schema import particles_pb2 as _particles_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Modes(_message.Message):
    __slots__ = ("points", "rounds", "beliefs")
    POINTS_FIELD_NUMBER: _ClassVar[int]
    ROUNDS_FIELD_NUMBER: _ClassVar[int]
    BELIEFS_FIELD_NUMBER: _ClassVar[int]
    points: _particles_pb2.PointLists
    rounds: _containers.RepeatedScalarFieldContainer[int]
    beliefs: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, points: _Optional[_Union[_particles_pb2.PointLists, _Mapping]] = ..., rounds: _Optional[_Iterable[int]] = ..., beliefs: _Optional[_Iterable[bytes]] = ...) -> None: ...

class Broadcast(_message.Message):
    __slots__ = ("anchor_news", "cloud", "modes")
    ANCHOR_NEWS_FIELD_NUMBER: _ClassVar[int]
    CLOUD_FIELD_NUMBER: _ClassVar[int]
    MODES_FIELD_NUMBER: _ClassVar[int]
    anchor_news: _particles_pb2.AnchorNews
    cloud: _particles_pb2.Cloud
    modes: Modes
    def __init__(self, anchor_news: _Optional[_Union[_particles_pb2.AnchorNews, _Mapping]] = ..., cloud: _Optional[_Union[_particles_pb2.Cloud, _Mapping]] = ..., modes: _Optional[_Union[Modes, _Mapping]] = ...) -> None: ...
