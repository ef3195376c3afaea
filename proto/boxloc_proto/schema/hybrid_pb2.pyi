from boxloc_proto.schema import boxes_pb2 as _boxes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Hybrid(_message.Message):
    __slots__ = ("cover", "position", "spread", "stage", "delay", "landmarks", "regions")
    COVER_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    STAGE_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    REGIONS_FIELD_NUMBER: _ClassVar[int]
    cover: _boxes_pb2.Boxes
    position: _containers.RepeatedScalarFieldContainer[int]
    spread: int
    stage: int
    delay: int
    landmarks: _containers.RepeatedScalarFieldContainer[int]
    regions: _containers.RepeatedCompositeFieldContainer[RegionNews]
    def __init__(self, cover: _Optional[_Union[_boxes_pb2.Boxes, _Mapping]] = ..., position: _Optional[_Iterable[int]] = ..., spread: _Optional[int] = ..., stage: _Optional[int] = ..., delay: _Optional[int] = ..., landmarks: _Optional[_Iterable[int]] = ..., regions: _Optional[_Iterable[_Union[RegionNews, _Mapping]]] = ...) -> None: ...

class RegionNews(_message.Message):
    __slots__ = ("region", "call", "reports", "verdicts")
    REGION_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    REPORTS_FIELD_NUMBER: _ClassVar[int]
    VERDICTS_FIELD_NUMBER: _ClassVar[int]
    region: int
    call: _containers.RepeatedScalarFieldContainer[int]
    reports: _containers.RepeatedCompositeFieldContainer[Report]
    verdicts: Verdicts
    def __init__(self, region: _Optional[int] = ..., call: _Optional[_Iterable[int]] = ..., reports: _Optional[_Iterable[_Union[Report, _Mapping]]] = ..., verdicts: _Optional[_Union[Verdicts, _Mapping]] = ...) -> None: ...

class Report(_message.Message):
    __slots__ = ("number", "others", "sigmas", "distances", "rises", "guess", "anchor", "away_from_home", "incomplete")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    OTHERS_FIELD_NUMBER: _ClassVar[int]
    SIGMAS_FIELD_NUMBER: _ClassVar[int]
    DISTANCES_FIELD_NUMBER: _ClassVar[int]
    RISES_FIELD_NUMBER: _ClassVar[int]
    GUESS_FIELD_NUMBER: _ClassVar[int]
    ANCHOR_FIELD_NUMBER: _ClassVar[int]
    AWAY_FROM_HOME_FIELD_NUMBER: _ClassVar[int]
    INCOMPLETE_FIELD_NUMBER: _ClassVar[int]
    number: int
    others: _containers.RepeatedScalarFieldContainer[int]
    sigmas: _containers.RepeatedScalarFieldContainer[int]
    distances: _containers.RepeatedScalarFieldContainer[int]
    rises: _containers.RepeatedScalarFieldContainer[int]
    guess: _containers.RepeatedScalarFieldContainer[int]
    anchor: _containers.RepeatedScalarFieldContainer[float]
    away_from_home: bool
    incomplete: bool
    def __init__(self, number: _Optional[int] = ..., others: _Optional[_Iterable[int]] = ..., sigmas: _Optional[_Iterable[int]] = ..., distances: _Optional[_Iterable[int]] = ..., rises: _Optional[_Iterable[int]] = ..., guess: _Optional[_Iterable[int]] = ..., anchor: _Optional[_Iterable[float]] = ..., away_from_home: _Optional[bool] = ..., incomplete: _Optional[bool] = ...) -> None: ...

class Verdicts(_message.Message):
    __slots__ = ("beliefs", "links", "refine", "may_move", "sigma", "range_offset", "range_scale")
    BELIEFS_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    REFINE_FIELD_NUMBER: _ClassVar[int]
    MAY_MOVE_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    RANGE_OFFSET_FIELD_NUMBER: _ClassVar[int]
    RANGE_SCALE_FIELD_NUMBER: _ClassVar[int]
    beliefs: _containers.RepeatedCompositeFieldContainer[Verdict]
    links: int
    refine: bool
    may_move: bool
    sigma: float
    range_offset: float
    range_scale: float
    def __init__(self, beliefs: _Optional[_Iterable[_Union[Verdict, _Mapping]]] = ..., links: _Optional[int] = ..., refine: _Optional[bool] = ..., may_move: _Optional[bool] = ..., sigma: _Optional[float] = ..., range_offset: _Optional[float] = ..., range_scale: _Optional[float] = ...) -> None: ...

class Verdict(_message.Message):
    __slots__ = ("number", "outcome", "places", "spread", "mode_weights", "suspects", "delay", "misplaced", "ranged_position", "swapped_with")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    PLACES_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    MODE_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    SUSPECTS_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    MISPLACED_FIELD_NUMBER: _ClassVar[int]
    RANGED_POSITION_FIELD_NUMBER: _ClassVar[int]
    SWAPPED_WITH_FIELD_NUMBER: _ClassVar[int]
    number: int
    outcome: int
    places: _containers.RepeatedScalarFieldContainer[int]
    spread: bytes
    mode_weights: _containers.RepeatedScalarFieldContainer[float]
    suspects: _containers.RepeatedScalarFieldContainer[int]
    delay: _containers.RepeatedScalarFieldContainer[int]
    misplaced: float
    ranged_position: _containers.RepeatedScalarFieldContainer[int]
    swapped_with: int
    def __init__(self, number: _Optional[int] = ..., outcome: _Optional[int] = ..., places: _Optional[_Iterable[int]] = ..., spread: _Optional[bytes] = ..., mode_weights: _Optional[_Iterable[float]] = ..., suspects: _Optional[_Iterable[int]] = ..., delay: _Optional[_Iterable[int]] = ..., misplaced: _Optional[float] = ..., ranged_position: _Optional[_Iterable[int]] = ..., swapped_with: _Optional[int] = ...) -> None: ...
