"""Which state machine an assignment asks for."""

from collections.abc import Callable

from boxloc_node.state.base import BaseNode
from boxloc_node.state.live_node import LiveNode
from boxloc_node.state.node import Node
from boxloc_node.state.tracking_node import TrackingNode
from boxloc_proto.frames import FrameCodec
from boxloc_proto.schema.control_pb2 import Assignment


def make_node(
    assignment: Assignment, cpu_clock: Callable[[], float], codec: FrameCodec | None = None
) -> BaseNode:
    if not assignment.HasField("tracking"):
        return Node(assignment, cpu_clock, codec)
    if assignment.tracking.has_own_radio:
        return LiveNode(assignment, cpu_clock)
    return TrackingNode(assignment, cpu_clock, codec)
