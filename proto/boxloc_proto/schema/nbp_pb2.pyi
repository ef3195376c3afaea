from boxloc_proto.schema import particles_pb2 as _particles_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Broadcast(_message.Message):
    __slots__ = ("anchor_news", "cloud", "relayed")
    ANCHOR_NEWS_FIELD_NUMBER: _ClassVar[int]
    CLOUD_FIELD_NUMBER: _ClassVar[int]
    RELAYED_FIELD_NUMBER: _ClassVar[int]
    anchor_news: _particles_pb2.AnchorNews
    cloud: _particles_pb2.Cloud
    relayed: _particles_pb2.PointLists
    def __init__(self, anchor_news: _Optional[_Union[_particles_pb2.AnchorNews, _Mapping]] = ..., cloud: _Optional[_Union[_particles_pb2.Cloud, _Mapping]] = ..., relayed: _Optional[_Union[_particles_pb2.PointLists, _Mapping]] = ...) -> None: ...
