"""Tracks as MCAP."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

import boxloc
from boxloc.results.tracks import Track
from boxloc.storage.mcap import ANY_ANGLE, topic_names, write_mcap


def read(path):
    with AnyReader([path]) as reader:
        return [
            (connection.topic, reader.deserialize(data, connection.msgtype))
            for connection, _, data in reader.messages()
        ]


@pytest.mark.parametrize("start", [1_700_000_000, -5])
def test_poses_carry_their_covariance_and_heading(tmp_path, start):
    track = Track(
        start + np.array([0.0, 0.25, 0.5]),
        np.tile([1.0, 2.0], (3, 1)),
        np.zeros((3, 2)),
        np.tile([[4.0, 1.0], [1.0, 9.0]], (3, 1, 1)),
        np.array(["unlocated", "located", "located"]),
        np.array([np.nan, np.nan, np.pi / 2]),
        np.array([np.nan, np.nan, 0.1]),
    )
    write_mcap({"7": track}, tmp_path / "a.mcap")
    (topic, first), (_, second) = read(tmp_path / "a.mcap")
    assert topic == "/boxloc/node_7/pose"
    assert (first.header.stamp.sec, first.header.stamp.nanosec) == (max(start, 0), 250_000_000)
    assert (first.pose.pose.position.y, first.pose.pose.orientation.w) == (2, 1)
    assert first.pose.covariance[[0, 1, 6, 7, 35]].tolist() == [4, 1, 1, 9, ANY_ANGLE]
    assert second.pose.pose.orientation.z == pytest.approx(0.5**0.5)
    assert second.pose.covariance[35] == pytest.approx(0.01)
    assert [path.name for path in tmp_path.iterdir()] == ["a.mcap"]


def test_any_id_gives_a_valid_topic_of_its_own():
    names = [name.split("/")[2] for name in topic_names(["a b", "a/b", "a_b_2", "é", "門", "0x1"])]
    assert names == ["a_b", "a_b_2", "a_b_2_2", "node", "node_2", "node_0x1"]


@pytest.mark.system
@pytest.mark.parametrize("verb", [("smooth",), ("track", "--backend", "inproc")])
def test_the_file_is_one_of_the_runs(command, tmp_path, verb):
    anchors = {"A": (0, 0), "B": (6, 0), "C": (0, 8)}
    times = np.repeat(np.arange(20) / 5, 3)
    network = boxloc.from_arrays([*"ABC"] * 20, ["N"] * 60, [5] * 60, anchors=anchors, time=times)
    boxloc.write_network(network, tmp_path / "site")
    assert command(*verb, "site", "--out", "out", "--mcap")[0] == 0
    result, file = boxloc.load_result(tmp_path / "out"), tmp_path / "out/tracks.mcap"
    poses = read(file)
    assert len(poses) == (result.tracks["N"].status == "located").sum() > 0
    assert poses[-1][1].pose.pose.position.x == pytest.approx(3, abs=0.1)
    result.save_mcap(tmp_path / "again.mcap")
    assert len(read(tmp_path / "again.mcap")) == len(poses)
    result.save(tmp_path / "out")
    assert not file.exists()
