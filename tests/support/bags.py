"""Writes small ROS bags. A message is a dict of the fields that are not zero."""

from functools import cache

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1_700_000_000
H = "std_msgs/Header header\n"
DEFINITIONS = {
    "uwb_driver/UwbRange": H + "uint8 requester_id\nuint8 responder_id\nfloat32 distance\n"
    "uint8 antenna\ngeometry_msgs/Point responder_location",
    "uwb_ros/RangeStamped": H + "float32 range\nuint16 from_id\nuint16 to_id",
    "gtec_msgs/Ranging": H + "uint16 anchorId\nuint16 tagId\nint32 range",
    "gtec_port/Ranging": H + "string anchor_id\nstring tag_id\nint32 range",
    "nlink_parser/Node": "uint8 role\nuint8 id\nfloat32 dis",
    "nlink_parser/LinktrackNodeframe3": "uint8 role\nuint8 id\nNode[] nodes",
    "nlink_parser/LinktrackTagframe0": "uint8 role\nuint8 id\nfloat32[8] dis_arr",
    "rtls/RTLSRange": "uint16 id\ngeometry_msgs/Point pos\nfloat32 range\nuint8 ra",
    "rtls/RTLSStick": H + "uint16 id\nRTLSRange[] ranges",
    "cf_msgs/Tdoa": H + "int32 idA\nint32 idB\nfloat64 data",
    "lab/Burst": "uint64 micros\nstring me\nstring[] peers\nuint32[] lengths\nbool[] ok",
}


def _full(name):
    return name.replace("/", "/msg/")


@cache
def _store(is_ros1):
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    for name, text in DEFINITIONS.items():
        store.register(get_types_from_msg(text, _full(name)))
    return store


def _made(store, described, value):
    node, detail = described
    if node == Nodetype.BASE:
        return value if value is not None else "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        fields = store.fielddefs[detail][1]
        return store.types[detail](*(_made(store, one, (value or {}).get(k)) for k, one in fields))
    item, length = detail
    values = [
        _made(store, item, one) for one in value or [None] * (node == Nodetype.ARRAY) * length
    ]
    is_numeric = item[0] == Nodetype.BASE and item[1][0] != "string"
    return np.array(values, dtype=item[1][0]) if is_numeric else values


def header(time, frame="", start=EPOCH):
    sec, nanosec = divmod(start * 10**9 + round(time * 1e9), 10**9)
    return {"header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": frame}}


def point(place):
    return dict(zip("xyz", map(float, place), strict=False))


def write_bag(path, messages, *, compressed=False):
    """Of rows `seconds, topic, type, fields`. A .bag is ROS 1, and a name with mcap holds one."""
    is_ros1 = path.suffix == ".bag"
    store, connections = _store(is_ros1), {}
    if is_ros1:
        writer = rosbag1.Writer(path)
        compression = [writer.CompressionFormat.BZ2]
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if "mcap" in path.name else "SQLITE3"]
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        compression = [rosbag2.CompressionMode.FILE, rosbag2.CompressionFormat.ZSTD]
    if compressed:
        writer.set_compression(*compression)
    encode = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    with writer:
        for time, topic, name, fields in sorted(messages, key=lambda row: row[0]):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, _full(name), typestore=store)
            is_raw = isinstance(fields, bytes)
            message = None if is_raw else _made(store, (Nodetype.NAME, _full(name)), fields)
            data = fields if is_raw else encode(message, _full(name))
            writer.write(connections[topic], EPOCH * 10**9 + round(time * 1e9), data)
    return path
