"""Messages that were recorded in version 1 of the protocol must keep their meaning."""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

from boxloc_node.methods import find_method
from boxloc_proto.codecs.control import decode_sensor
from boxloc_proto.frames import FrameCodec
from boxloc_proto.schema import control_pb2 as pb

RECORDED = json.loads((Path(__file__).parents[1] / "fixtures" / "wire-1.json").read_text())


@pytest.mark.parametrize("method", RECORDED["frames"])
def test_a_recorded_frame_is_understood_and_would_be_sent_the_same(method):
    spec, recording = find_method(method), RECORDED["frames"][method]
    assignment = pb.Assignment.FromString(bytes.fromhex(recording["assignment"]))
    site, options = decode_sensor(assignment.sensor).site, spec.parse_options(assignment.options)
    codec = FrameCodec(spec.codec(site, options))
    for data in map(bytes.fromhex, recording["published"]):
        assert codec.encode(codec.decode(data)) == data


@pytest.mark.parametrize("message", RECORDED["control"], ids=lambda message: message["type"])
def test_a_recorded_control_message_says_the_same(message):
    parsed = getattr(pb, message["type"]).FromString(bytes.fromhex(message["bytes"]))
    assert MessageToDict(parsed) == message["meaning"]
