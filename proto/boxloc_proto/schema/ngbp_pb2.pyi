from boxloc_proto.schema import particles_pb2 as _particles_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Offer(_message.Message):
    __slots__ = ("round", "points", "weights", "blurs", "largest_blur", "brace")
    ROUND_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    BLURS_FIELD_NUMBER: _ClassVar[int]
    LARGEST_BLUR_FIELD_NUMBER: _ClassVar[int]
    BRACE_FIELD_NUMBER: _ClassVar[int]
    round: int
    points: _particles_pb2.Points
    weights: bytes
    blurs: bytes
    largest_blur: float
    brace: Brace
    def __init__(self, round: _Optional[int] = ..., points: _Optional[_Union[_particles_pb2.Points, _Mapping]] = ..., weights: _Optional[bytes] = ..., blurs: _Optional[bytes] = ..., largest_blur: _Optional[float] = ..., brace: _Optional[_Union[Brace, _Mapping]] = ...) -> None: ...

class Brace(_message.Message):
    __slots__ = ("sibling", "distance", "sigma", "rise")
    SIBLING_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    RISE_FIELD_NUMBER: _ClassVar[int]
    sibling: int
    distance: float
    sigma: float
    rise: float
    def __init__(self, sibling: _Optional[int] = ..., distance: _Optional[float] = ..., sigma: _Optional[float] = ..., rise: _Optional[float] = ...) -> None: ...

class CliqueReply(_message.Message):
    __slots__ = ("member", "round", "weights")
    MEMBER_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    member: int
    round: int
    weights: bytes
    def __init__(self, member: _Optional[int] = ..., round: _Optional[int] = ..., weights: _Optional[bytes] = ...) -> None: ...

class Broadcast(_message.Message):
    __slots__ = ("anchor_news", "anchor", "offer", "answers")
    ANCHOR_NEWS_FIELD_NUMBER: _ClassVar[int]
    ANCHOR_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    ANSWERS_FIELD_NUMBER: _ClassVar[int]
    anchor_news: _particles_pb2.AnchorNews
    anchor: _particles_pb2.Cloud
    offer: Offer
    answers: _containers.RepeatedCompositeFieldContainer[CliqueReply]
    def __init__(self, anchor_news: _Optional[_Union[_particles_pb2.AnchorNews, _Mapping]] = ..., anchor: _Optional[_Union[_particles_pb2.Cloud, _Mapping]] = ..., offer: _Optional[_Union[Offer, _Mapping]] = ..., answers: _Optional[_Iterable[_Union[CliqueReply, _Mapping]]] = ...) -> None: ...
