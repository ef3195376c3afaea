"""Tracks as an MCAP file of ROS 2 poses, which evo, Foxglove and `ros2 bag` read.

Each node has a `PoseWithCovarianceStamped` in the frame `map` whenever it is located. In a topic,
the id `7` becomes `node_7`, and `a-b` becomes `a_b`. An unknown angle has the variance pi²/3. Times
that ROS cannot hold, such as negative ones, are counted from the first.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from boxloc.results.tracks import Track
from boxloc_core.belief import Status

POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
FRAME = "map"
ANY_ANGLE = math.pi**2 / 3
"""The variance of an angle of which nothing is known."""
LAST_STAMP = 2**31 - 1


def write_mcap(tracks: Mapping[str, Track], file: Path) -> None:
    """A topic for each node, of the times when it was located."""
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store, tracks = get_typestore(Stores.ROS2_HUMBLE), dict(tracks)
    times = np.concatenate([track.time for track in tracks.values()] or [np.zeros(1)])
    start = 0.0 if times.min() >= 0 and times.max() < LAST_STAMP else float(times.min())
    # The writer makes a whole ROS 2 bag, of which only the one file is wanted.
    with TemporaryDirectory(dir=file.parent) as scratch:
        folder, messages = Path(scratch, "tracks"), []
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            for topic, track in zip(topic_names(tracks), tracks.values(), strict=True):
                connection = writer.add_connection(topic, POSE, typestore=store)
                messages += [
                    (time, connection, bytes(store.serialize_cdr(pose, POSE)))
                    for time, pose in _poses(track, start, store.types)
                ]
            for time, connection, data in sorted(messages, key=lambda message: message[0]):
                writer.write(connection, time, data)
        (folder / "tracks.mcap").replace(file)


def topic_names(ids: Iterable[str]) -> list[str]:
    """ROS allows only letters, digits and single underscores, and no digit first."""
    names: dict[str, None] = {}
    for node in ids:
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", node))[:200].rstrip("_")
        name = stem = stem if stem[:1].isalpha() else f"node_{stem}".rstrip("_")
        copy = 1
        while name in names:
            name = f"{stem}_{(copy := copy + 1)}"
        names[name] = None
    return [f"/boxloc/{name}/pose" for name in names]


def _poses(track: Track, start: float, types: Mapping[str, Any]) -> Iterator[tuple[int, object]]:
    """Each with its time in nanoseconds."""

    def make(name: str, *values: object) -> object:
        made: object = types[name if "/" in name else f"geometry_msgs/msg/{name}"](*values)
        return made

    dim = track.covariance.shape[1]
    for row in np.flatnonzero(track.status == Status.LOCATED.value):
        fraction, seconds = math.modf(track.time[row] - start)
        time = int(seconds) * 10**9 + round(fraction * 1e9)
        covariance, heading = np.diag([0.0] * 3 + [ANY_ANGLE] * 3), 0.0
        covariance[:dim, :dim] = track.covariance[row]
        if track.heading is not None and not math.isnan(track.heading[row]):
            heading = track.heading[row]
            if track.heading_sigma is not None:
                covariance[5, 5] = np.fmin(track.heading_sigma[row] ** 2, ANY_ANGLE)
        stamp = make("builtin_interfaces/msg/Time", *divmod(time, 10**9))
        point = make("Point", *[*track.position[row], 0.0][:3])
        turn = make("Quaternion", 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2))
        pose = make("PoseWithCovariance", make("Pose", point, turn), covariance.ravel())
        yield time, make(POSE, make("std_msgs/msg/Header", stamp, FRAME), pose)
