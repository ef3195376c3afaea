"""What each topic can be read as, and from which fields."""

import re
from collections.abc import Sequence
from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.ids import listed
from boxloc.reading.bags.container import INDEX
from boxloc.reading.bags.names import ANCHOR, OTHER_RANGER, TRUTH
from boxloc.reading.bags.topics import Topic, listing
from boxloc.reading.options import Options
from boxloc_core.units import METRES

READINGS = ("ranges", "tdoa")
KNOWN = {
    "Range": {"distance": "range", "least": "min_range", "most": "max_range"},
    "UwbRange": {"a": "requester_id", "b": "responder_id", "distance": "distance"},
    "RangeStamped": {"a": "from_id", "b": "to_id", "distance": "range"},
    "Ranging": {"a": "tagId", "b": "anchorId", "distance": "range"},
    r"LinktrackNodeframe\d": {"a": "id", "b": "nodes.id", "distance": "nodes.dis"},
    "LinktrackTagframe0": {"a": "id", "distance": "dis_arr"},
    "LinktrackAnchorframe0": {"a": "nodes.id", "distance": "nodes.dis_arr"},
    "RTLSStick": {"a": "id", "b": "ranges.id", "distance": "ranges.range"},
    # The Crazyflie's is the distance to B less that to A.
    "Tdoa": {"a": "idB", "b": "idA", "difference": "data"},
}
"""By the type's name without its package, which forks and ports change."""
EXTRAS = {"status": "ranges.ra", "role": "role", "antenna": "antenna"}
HEADER = {"sec": "header.stamp.sec", "nanosec": "header.stamp.nanosec", "frame": "header.frame_id"}
MOTION = {
    **{f"q{axis}": f"pose.pose.orientation.{axis}" for axis in "xyzw"},
    **{f"v{axis}": f"twist.twist.linear.{axis}" for axis in "xy"},
    "turn_rate": "twist.twist.angular.z",
}
POSITIONS = ("pose.pose.position", "pose.position", "transform.translation", "point", "position")
VALUES = ("distance", "difference")
_COLUMNS = ("a", "b", "id", *VALUES, "sigma", "variance", "status", "time", *"xyz")


def choose(topics: Sequence[Topic], path: Path, options: Options) -> list[Topic]:
    """Those to read, with their `use` and `paths`."""
    picked = [topic for topic in topics if topic.is_picked]
    has_picked = any(not topic.asked_use and not topic.point(*POSITIONS) for topic in picked)
    for topic in topics:
        _recognise(topic, options, takes_columns=topic.is_picked or not has_picked)
        if topic.is_picked and not topic.use:
            raise _unknown(f"{path}: boxloc cannot tell what to read in {topic.name}", [topic])
    only_picked = any(topic.is_picked and topic.use in READINGS for topic in topics)
    chosen, others = list[Topic](), list[str]()
    for topic in filter(lambda topic: topic.use, topics):
        is_odometry = "vx" in topic.paths and not TRUTH.search(topic.name)
        if topic.is_picked or not (only_picked and (topic.use in READINGS or is_odometry)):
            chosen.append(topic)
        else:
            others.append(topic.name)
    if others:
        options.note(str(path), f"not picked: {listed(others, 4)}")
    for topic in topics:
        words = f"{topic.name} {topic.type}"
        if not (topic.use or has_picked) and re.search("(?i)uwb|rang(e|ing)|tdoa", words):
            options.warn(
                f"{path}: {topic.name} ({topic.type}) was not read. If it holds ranges between "
                f"radios, see its fields with --topic {topic.name}."
            )
    return chosen


def no_readings(path: Path, topics: Sequence[Topic]) -> InputError:
    return _unknown(f"{path}: no topic is known to hold ranges between radios", topics)


def _unknown(problem: str, topics: Sequence[Topic]) -> InputError:
    name = topics[0].name if len(topics) == 1 else "NAME"
    return InputError(
        f"{problem}; name the topic and its fields, as in --topic {name} --columns "
        f"a=FIELD,b=FIELD,distance=FIELD. The topics and their fields are:{listing(topics)}"
    )


def _recognise(topic: Topic, options: Options, *, takes_columns: bool) -> None:
    paths = {} if topic.asked_use else _reading(topic, options, takes_columns=takes_columns)
    is_of_anchors = topic.asked_use == "anchors" or (
        not topic.asked_use and ANCHOR.search(f"{topic.name} {topic.type}")
    )
    if paths:
        topic.use = "ranges" if "distance" in paths else "tdoa"
    elif is_of_anchors and (paths := _anchor_list(topic)):
        topic.use = "anchors"
    elif (paths := topic.point(*POSITIONS)) and "[]" not in paths["x"] and not topic.find("ns"):
        moves = len(motion := _found(topic, MOTION)) == len(MOTION)
        paths |= motion | _found(topic, {"child": "child_frame_id"})
        if topic.asked_use == "odometry" and not moves:
            raise InputError(f"--topic: {topic.name} is a {topic.type}; odometry is an Odometry")
        topic.use = "poses"
    topic.paths = paths | _found(topic, HEADER)


def _found(topic: Topic, names: dict[str, str]) -> dict[str, str]:
    return {role: path for role, name in names.items() if (path := topic.find(name))}


def _reading(topic: Topic, options: Options, *, takes_columns: bool) -> dict[str, str]:
    paths, kind = {}, topic.type.rpartition("/")[2]
    for pattern, names in KNOWN.items():
        if re.fullmatch(pattern, kind, re.I) and len(found := _found(topic, names)) == len(names):
            paths = found | _found(topic, EXTRAS) | topic.point("responder_location", "ranges.pos")
    if "least" in paths and not topic.is_picked and OTHER_RANGER.search(topic.name):
        return {}
    asked = {role: name for role, name in options.columns.items() if role in _COLUMNS}
    own = _found(topic, asked) if takes_columns else {}
    if not paths and own.keys().isdisjoint(VALUES):
        return {}
    if topic.is_picked or not paths:
        for role in asked.keys() & {"a", "b", *VALUES} - own.keys():
            if asked[role] not in (INDEX, "none"):
                raise _unknown(f"--columns {role}={asked[role]}: there is no such field", [topic])
    if "distance" in own.keys() & paths.keys() and own["distance"] != paths["distance"]:
        paths.pop("least", None)
    elif paths:  # Of the known messages, only GTEC's holds whole numbers, which are millimetres.
        value = next(paths[role] for role in VALUES if role in paths)
        topic.unit = "m" if "float" in topic.fields[value] else "mm" if kind == "Ranging" else None
    for role in asked if takes_columns else ():
        if asked[role] in (INDEX, "none"):
            paths.pop(role, None)
            options.roles_found.add(role)
    paths |= own
    options.roles_found.update(own)
    for role in own.keys() - {"a", "b", "id", "status"}:
        if topic.fields[own[role]] == "string":
            raise _unknown(f"--columns {role}={asked[role]}: this field is no number", [topic])
    value = next((paths[role] for role in VALUES if role in paths), "")
    if (suffix := value.removesuffix("[]").rpartition("_")[2]) in METRES and "_" in value:
        topic.unit = suffix
    return paths if value else {}


def _anchor_list(topic: Topic) -> dict[str, str]:
    """An id, and a position beside it."""
    for path in topic.fields:
        if found := re.fullmatch(r"(?i)(.*\.|)(anchor_?)?id", path):
            places = (found[1] + name for name in (*POSITIONS, "pos", "location"))
            beside = _found(topic, {axis: found[1] + axis for axis in "xyz"})
            if point := topic.point(*places) or (beside if len(beside) == 3 else {}):
                return {"b": path, **point}
    return {}
