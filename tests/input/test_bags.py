"""ROS bags and MCAP as input."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import boxloc
from boxloc.reading.bags.names import ids_in
from boxloc_core.model.kinds.odometry import reckoned
from support.bags import DEFINITIONS, EPOCH, header, point, write_bag

ANCHORS = np.array([[0, 0, 0], [8, 0, 2], [8, 6, 0], [0, 6, 2.5]])
TIMES = np.arange(24) / 4


def place(time, tag=9):
    angle = time + 2 * (tag - 9)
    return np.array([4 + 2 * np.cos(angle), 3 + 2 * np.sin(angle), 1])


def metres(time, anchor, tag=9):
    return float(np.linalg.norm(place(time, tag) - ANCHORS[anchor]))


def ranges(topic="/uwb", tag=9, start=EPOCH, **more):
    rows = []
    for time in TIMES:
        for k, anchor in enumerate(ANCHORS):
            fields = {"requester_id": tag, "responder_id": k, "distance": metres(time, k, tag)}
            fields |= header(time, start=start) | {"responder_location": point(anchor)} | more
            rows.append((time + 0.02, topic, "uwb_driver/UwbRange", fields))
    return rows


def poses(topic, where=place):
    kind = "geometry_msgs/PoseStamped"
    return [(t, topic, kind, header(t) | {"pose": {"position": point(where(t))}}) for t in TIMES]


def odometry(topic="/odom", frame="odom", *, has_pose=True, shift=lambda time: 50):
    rows = []
    for time in TIMES:
        half = (time + np.pi / 2) / 2
        turn = {"z": np.sin(half), "w": np.cos(half)}
        pose = {"position": point(place(time) + shift(time)), "orientation": turn}
        twist = {"linear": {"x": 2.0}, "angular": {"z": 1.0}}
        fields = {"pose": {"pose": pose if has_pose else {}}, "twist": {"twist": twist}}
        rows.append((time, topic, "nav_msgs/Odometry", header(time, frame) | fields))
    return rows


@pytest.fixture
def load(tmp_path):
    def load(messages, name="run.bag", **flags):
        path = tmp_path / name
        return boxloc.load(path if path.exists() else write_bag(path, messages), **flags)

    return load


@pytest.fixture
def anchors(tmp_path):
    rows = "".join(f"{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(ANCHORS))
    (path := tmp_path / "anchors.csv").write_text("id,x,y,z\n" + rows)
    return path


def said(network):
    return "\n".join([*network.warnings, *network.provenance.notes])


def assert_ranges(network, tag="9"):
    readings, ids = network.readings, np.array(network.ids)
    assert len(readings) == 4 * len(TIMES)
    assert set(ids[readings.a]) == {tag}
    rows = zip(readings.time - EPOCH, ids[readings.b], strict=True)
    assert readings.value == pytest.approx([metres(t, int(k[-1])) for t, k in rows], abs=2e-3)


def truth_of(network, node):
    return network.true_paths.position[network.true_paths.node == network.numbers[node]]


def each(topic, kind, fields):
    return [(t, topic.format(k), kind, header(t) | fields(t, k)) for t in TIMES for k in range(4)]


def bursts(kind, fields):
    return [(t, "/uwb", kind, fields(t, [metres(t, k) for k in range(4)])) for t in TIMES]


def mm(time, anchor):
    return round(1000 * metres(time, anchor))


STAMPED = each(
    "/r", "uwb_ros/RangeStamped", lambda t, k: {"from_id": 9, "to_id": k, "range": metres(t, k)}
)
PLAIN = each("/uwb/n_9/n_{}/range", "sensor_msgs/Range", lambda t, k: {"range": metres(t, k)})
BURSTS = bursts(
    "lab/Burst",
    lambda t, d: {
        "micros": round((EPOCH + t) * 1e6),
        "me": "9",
        "peers": [*"01234"],
        "lengths": [*(round(100 * one) for one in d), 77],
        "ok": [1, 1, 1, 1, 0],
    },
)
MESSAGES = {
    "stamped": ("9", STAMPED),
    "ids in the topic": ("n_9", PLAIN),
    "id in the frame": (
        "tag",
        each(
            "/uwb/range",
            "sensor_msgs/Range",
            lambda t, k: header(t, f"anchor_{k}") | {"range": metres(t, k)},
        ),
    ),
    "gtec": (
        "tag0",
        each("/toa", "gtec_msgs/Ranging", lambda t, k: {"anchorId": k, "range": mm(t, k)}),
    ),
    "gtec for ROS 2": (
        "T",
        each(
            "/toa",
            "gtec_port/Ranging",
            lambda t, k: {"tag_id": "T", "anchor_id": str(k), "range": mm(t, k)},
        ),
    ),
    "nodeframe": (
        "tag1",
        bursts(
            "nlink_parser/LinktrackNodeframe3",
            lambda t, d: {
                "role": 2,
                "id": 1,
                "nodes": [{"role": 1, "id": k, "dis": one} for k, one in enumerate(d)],
            },
        ),
    ),
    "tagframe": (
        "tag0",
        bursts(
            "nlink_parser/LinktrackTagframe0", lambda t, d: {"role": 2, "dis_arr": d + [0.0] * 4}
        ),
    ),
    "stick": (
        "9",
        bursts(
            "rtls/RTLSStick",
            lambda t, d: {
                "id": 9,
                "ranges": [{"id": k % 4, "range": d[k % 4], "ra": k < 4} for k in range(5)],
            },
        ),
    ),
}


@pytest.mark.parametrize("name", MESSAGES)
def test_known_messages(load, anchors, name):
    tag, messages = MESSAGES[name]
    network = load(messages, anchors=anchors)
    assert_ranges(network, tag)
    assert network.anchors[:4] == pytest.approx(ANCHORS)


@pytest.mark.parametrize("name", ["run.bag", "ros2", "mcap"])
@pytest.mark.parametrize("compressed", [False, True])
def test_every_container_gives_one_network(tmp_path, name, compressed):
    (site := tmp_path / "site #1").mkdir()
    bag = write_bag(tmp_path / name, ranges() + poses("/vicon/x"), compressed=compressed)
    bag = bag.rename(site / name)
    for source in (site, bag, *bag.glob("*.db3"), *bag.glob("*.mcap")):
        network = boxloc.load(source)
        assert_ranges(network)
        assert network.anchors[:4] == pytest.approx(ANCHORS)
        assert truth_of(network, "9") == pytest.approx(np.array([place(t) for t in TIMES]))
        assert not network.warnings


def test_files_and_flags_override_the_bag(load, anchors, tmp_path):
    anchors.write_text("id,x,y\n0,0,0\n1,8,1\n2,8,7\n")
    (tmp_path / "truth.csv").write_text("id,x,y\n9,1,2\n")
    load(ranges() + poses("/vicon/x"))
    network = boxloc.load(tmp_path, units="dm", site_units="m")
    assert network.anchors[1].tolist() == [8, 1]
    assert network.truth[-1].tolist() == [1, 2]
    assert network.readings.value[0] == pytest.approx(metres(0, 0) / 10)


def test_an_unknown_message_is_listed_and_then_picked(load):
    with pytest.raises(boxloc.InputError, match=r"(?s)--columns.*/uwb \(lab/msg/Burst.*peers\[\]"):
        load(BURSTS)
    columns = "a=me,b=peers[],distance=lengths,status=ok,time=micros"
    assert "whole numbers" in said(load(BURSTS, topic="uwb", columns=columns))
    network = load(BURSTS, columns=columns, units="cm")
    assert network.ids == (*"0123", "9")
    assert network.readings.value[:4] == pytest.approx([metres(0, k) for k in range(4)], abs=0.01)
    assert network.readings.time[-1] == pytest.approx(EPOCH + TIMES[-1], abs=1e-5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"topic": "/nope"}, "no messages are on '/nope'"),
        ({"topic": "/uwb"}, "cannot tell what to read"),
        ({"topic": "wheels=/uwb"}, "write NAME"),
        ({"columns": "a=who,distance=lengths"}, "a=who: there is no such field"),
        ({"columns": "distance=me"}, "no number"),
        ({"topic": "odometry=/pose"}, "odometry is an Odometry"),
        ({"topic": "/pose:7", "columns": "b=peers,distance=lengths"}, "no reading is of '7'"),
    ],
)
def test_wrong_flags(load, flags, message):
    with pytest.raises(boxloc.InputError, match=message):
        load(BURSTS + poses("/pose"), **flags)


def test_a_topic_needs_a_bag(anchors):
    with pytest.raises(boxloc.InputError, match="applies to a ROS bag"):
        boxloc.load(anchors, topic="/uwb")


def test_bare_numbers(load):
    array = bursts("std_msgs/Float32MultiArray", lambda t, d: {"data": d})
    assert_ranges(load(array, columns="distance=data"), "tag")
    single = each("/t9/a{}", "std_msgs/Float64", lambda t, k: {"data": metres(t, k)})
    assert_ranges(load(single, "single.bag", topic="/t9/*", columns="distance=data"), "t9")


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("/uwb/tof/n_1/n_5/distance", "n_1 n_5"),
        ("/uwb/range_1_2", "1 2"),
        ("/my_lab/1/2", "1 2"),
        ("/dwm1001/tag/0/anchor/0", "tag_0 anchor_0"),
        ("/uwb/t0_to_a1", "t0 a1"),
        ("/uwb/0x1a2b/DW5B3D", "0x1a2b DW5B3D"),
        ("/uwb/A/B", "A B"),
        ("/front_left/range", ""),
    ],
)
def test_ids_in_names(name, ids):
    assert ids_in(name) == ids.split()


def test_other_range_finders_are_not_radios(load):
    others = [
        (0, topic, "sensor_msgs/Range", {"range": 1.0})
        for topic in ("/robot1/sonar_2", "/robot1/front", "/robot1/range_2", "/down")
    ]
    network = load(ranges() + others)
    assert_ranges(network)
    assert "--topic /down:ID,ID" in said(network)
    assert load([], topic="/down:a,b").ids == ("a", "b")


def test_failed_readings_are_left_out(load):
    limits = {"min_range": 0.2, "max_range": 50.0}
    failed = [
        (1, "/uwb/n_9/n_0/range", "sensor_msgs/Range", limits | {"range": value})
        for value in (np.inf, np.nan, -1.0, 0.0, 51.0)
    ]
    network = load([*PLAIN, *failed, (2, "/uwb/n_9/n_0/range", "sensor_msgs/Range", b"x")])
    assert_ranges(network, "n_9")
    assert "5 failed readings" in said(network)
    assert "1 damaged or missing message" in said(network)


def test_topics_pick_among_readings_and_keep_the_truth(load):
    network = load(ranges() + ranges("/smoothed") + odometry() + poses("/gt"))
    assert "between the same ids" in said(network)
    network = load([], topic=["/uwb"])
    assert_ranges(network)
    assert network.true_paths
    assert not network.others


def test_anchors_that_were_never_configured_or_are_listed_apart(load):
    unset = ranges(responder_location={})
    assert np.isnan(load(unset).anchors).all()
    markers = [{"id": k, "pose": {"position": point(one)}} for k, one in enumerate(ANCHORS)]
    listing = (0, "/toa/anchors", "visualization_msgs/MarkerArray", {"markers": markers})
    assert load([*STAMPED, listing], "listed.bag").anchors[:4] == pytest.approx(ANCHORS)


@pytest.mark.parametrize("name", ["/platform_0{}", "/mocap/n_{}"])
def test_constant_poses_are_anchors_unless_they_are_the_truth(load, name):
    fixed = [row for k in range(4) for row in poses(name.format(k), lambda t, k=k: ANCHORS[k])]
    network = load(PLAIN + fixed + poses("/vrpn/uwb_01/pose"))
    assert np.isnan(network.anchors).all() == ("mocap" in name)
    if "platform" in name:  # The ranges, and not the 01, say whose path it is.
        assert set(network.true_paths.node) == {network.numbers["n_9"]}


def test_times(load):
    assert load(ranges()).readings.time[0] == EPOCH
    assert load(ranges(header={}), "zero.bag").readings.time[0] == pytest.approx(
        EPOCH + 0.02, abs=1e-5
    )
    network = load(ranges(start=100) + poses("/gt"), "uptime.bag")
    assert network.readings.time[0] == pytest.approx(EPOCH + 0.02, abs=1e-5)
    assert "different clocks" in said(network)


@pytest.mark.parametrize(
    "flags", [{}, {"has_pose": False}, {"shift": lambda time: 50 * (time < 3) - 20}]
)
def test_odometry_retraces_the_path(load, flags):
    network = load(ranges() + odometry(**flags))
    (batch,) = network.others
    assert set(batch.a) == {network.numbers["9"]}
    expected = np.column_stack([2 * np.sin(TIMES), 2 - 2 * np.cos(TIMES), TIMES])
    assert reckoned(batch.rows)[1:] == pytest.approx(expected, abs=1e-5)
    assert network.true_paths is None


@pytest.mark.parametrize(
    ("topic", "frame", "is_truth"),
    [
        ("/ground_truth/odom", "odom", True),
        ("/odom", "mocap", True),
        ("/odom", "world", False),
        ("/odometry/filtered", "odom", False),
    ],
)
def test_the_truth_and_estimates_are_no_odometry(load, topic, frame, is_truth):
    network = load(ranges() + odometry(topic, frame, shift=lambda time: 0))
    assert not network.others
    assert (network.true_paths is not None) == is_truth
    assert is_truth or f"--topic odometry={topic}" in said(network)
    assert load([], topic=f"odometry={topic}").others


def test_odometry_that_is_too_good_is_doubted(load):
    assert "If it is the truth" in said(load(ranges() + odometry(shift=lambda time: 0)))
    assert not load([], topic="truth=/odom").others


def test_several_robots(load):
    messages = ranges("/red/uwb") + ranges("/blue/uwb", 10) + odometry("/blue/odom") + odometry()
    network = load(messages + poses("/vicon/one", lambda time: place(time, 10)))
    assert set(network.others[0].a) == set(network.true_paths.node) == {network.numbers["10"]}
    assert "--topic odometry=/odom:ID, with one of 9 and 10" in said(network)
    assert set(load([], topic="/odom:9").others[0].a) == {
        network.numbers[one] for one in ("9", "10")
    }


def test_robots_that_share_a_topic(load):
    robots = [
        (time, topic, kind, fields | {"child_frame_id": f"robot{tag}/base"})
        for tag in (9, 10)
        for time, topic, kind, fields in odometry(shift=lambda time, tag=tag: 5 * tag)
    ]
    network = load(ranges() + ranges(tag=10) + robots)
    assert np.bincount(network.others[0].a)[4:].tolist() == [len(TIMES)] * 2
    assert "only a number says" in said(network)


def test_an_anchors_pose_or_a_stray_one_is_not_the_tags_truth(load):
    network = load(ranges() + poses("/uwb/anchor_1/pose", lambda time: ANCHORS[1]))
    assert not len(truth_of(network, "9"))
    network = load(ranges() + poses("/box", lambda time: (9 * time, 0, 0)), "box.bag")
    assert network.true_paths is None
    assert "/box misses the ranges" in said(network)


def test_odometry_is_the_bodys(load, tmp_path):
    (tmp_path / "bodies.csv").write_text("id,body,x,y\n9,cart,0.2,0\n10,cart,-0.2,0\n")
    network = load(ranges() + ranges(tag=10) + odometry(), bodies=tmp_path / "bodies.csv")
    assert set(network.others[0].a) == {network.numbers["cart"]}


def test_a_truth_in_another_frame_is_moved_and_an_estimate_is_none(load):
    def elsewhere(time):
        x, y, z = place(time)
        return -y, x - 20, z - 1

    network = load(ranges() + poses("/vive", elsewhere) + poses("/rtls_pose"))
    assert "not in the anchors' frame" in said(network)
    assert truth_of(network, "9") == pytest.approx(np.array([place(t) for t in TIMES]), abs=0.02)
    assert load(ranges() + poses("/rtls_pose"), "estimate.bag").true_paths is None


def test_time_differences_keep_their_sign(load, anchors):
    def fields(time, k):
        return {"idA": k, "idB": (k + 1) % 4, "data": metres(time, (k + 1) % 4) - metres(time, k)}

    network = load(each("/tdoa_data", "cf_msgs/Tdoa", fields) + poses("/pose"), anchors=anchors)
    (batch,) = network.others
    assert network.ids == (*"0123", "tag")
    rows = zip(batch.time - EPOCH, batch.b, batch.c, strict=True)
    assert batch.value == pytest.approx([metres(t, a) - metres(t, b) for t, a, b in rows])
    assert len(truth_of(network, "tag")) == len(TIMES)


def test_older_ros_2_bags_hold_no_definitions(tmp_path):
    for name, messages in (("plain", PLAIN), ("own", STAMPED)):
        with closing(sqlite3.connect(write_bag(tmp_path / name, messages) / f"{name}.db3")) as db:
            db.executescript("UPDATE schema SET schema_version = 3; DROP TABLE message_definitions")
    assert_ranges(boxloc.load(tmp_path / "plain"), "n_9")
    with pytest.raises(boxloc.InputError, match=r"put RangeStamped\.msg"):
        boxloc.load(tmp_path / "own")
    (tmp_path / "RangeStamped.msg").write_text(DEFINITIONS["uwb_ros/RangeStamped"])
    assert_ranges(boxloc.load(tmp_path / "own"))


@pytest.mark.parametrize("name", ["run.bag", "ros2/ros2.db3", "mcap/mcap.mcap"])
def test_damage_is_named(tmp_path, name):
    bag, file = write_bag(tmp_path / name.partition("/")[0], ranges()), tmp_path / name
    whole = file.read_bytes()
    for broken in (b"", b"a,b,distance\n", whole[:20], whole[: len(whole) // 2]):
        file.write_bytes(broken)
        for source in (bag, file):
            with pytest.raises(boxloc.InputError, match=f"{source.name}: .*; copy"):
                boxloc.load(source)


def test_empty_misnamed_and_several_bags(load, tmp_path):
    with pytest.raises(boxloc.InputError, match="holds no messages"):
        load([])
    with pytest.raises(boxloc.InputError, match="is a ROS bag; give it as NETWORK"):
        load(ranges(), "other.bag", truth=tmp_path / "run.bag")
    with pytest.raises(boxloc.InputError, match=r"holds the bags other\.bag and run\.bag"):
        boxloc.load(tmp_path)


def test_the_flag_repeats(command, tmp_path):
    write_bag(tmp_path / "run.bag", PLAIN)
    _, out, _ = command("check", "run.bag", "--topic", PLAIN[0][1], "--topic", PLAIN[1][1])
    assert "3 nodes" in out


@pytest.mark.system
def test_other_input_does_not_import_rosbags():
    code = "import sys, boxloc.cli.track, boxloc.api; sys.exit('rosbags' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.system
@pytest.mark.parametrize(
    ("source", "readings", "anchors", "scored"),
    [
        ("tiers", 9906, 4, ["n_5", "n_6"]),
        ("tiers/over_parallel_2023-03-24-18-17-29", 9906, 4, ["n_5", "n_6"]),
        ("sair-lab", 1444, 4, ["200"]),
        ("linktrack", 39792, 8, []),
        ("sfuise", 4266, 5, ["27956"]),
    ],
)
def test_real_bags_open_as_saved(data, source, readings, anchors, scored):
    network = boxloc.load(data / "bags" / source)
    assert len(network.readings) == readings
    assert np.isfinite(network.anchors[:, 0]).sum() == anchors
    paths = network.true_paths
    assert [network.ids[one] for one in (np.unique(paths.node) if paths else ())] == scored
    assert "misses the ranges" not in said(network)
