"""What the names of topics and frames say."""

import re
from collections.abc import Collection

_EDGE = r"(?i)(?<![a-z])(?:{})(?![a-z])"
OTHER_RANGER = re.compile(
    r"(?i)sonar|ultraso|infrared|lidar|laser|cliff|altim|height|finder|distance_sensor|proxim"
    r"|vl53|(?<![a-z])(ir|us)(?![a-z])"
)
ANCHOR = re.compile(r"(?i)anchor|beacon")
RADIO = re.compile(r"(?i)uwb|anchor|beacon|tag|dwm?\d|rtls|pozyx")
TRUTH = re.compile(
    _EDGE.format("gt|true|p3d|gazebo|vive|rtk")
    + r"|truth|mocap|motion_?capture|vicon|optitrack|natnet|vrpn|qualisys|leica"
)
ESTIMATE = re.compile(
    _EDGE.format("est|[eu]kf|eskf|[vl]io|cmd|tag_?pos(e|ition)|gps|gnss")
    + r"|estimat|filter|fus(ed|ion)|amcl|slam|vins|rtls|uwb.?(pos|odom)|locali[sz]|local_pos"
    + r"|trilat|goal|setpoint|target|initial|desired|command|clicked|boxloc"
)
"""Someone's result or wish. As the truth it would flatter, and as odometry count ranges twice."""
TURNED_FRAME = re.compile(_EDGE.format("ned|frd|optical"))
FIXED_FRAME = re.compile(_EDGE.format("world|map|earth|global"))

_PRODUCTS = re.compile(r"(?i)dwm?[13]00\d|tdoa\d|ros2|esp32|frame\d|(?<![a-z\d])[23]d(?![a-z\d])")
_GENERIC = re.compile(r"(?i)uwb|tof|twr|rang(es?|ing)|dist(ances?)?|data|raw|to|from|id|link")
_KINDS = re.compile(r"(?i)tag|anchor|node|beacon|robot")


def ids_in(name: str, known: Collection[str] = ()) -> list[str]:
    """Such as n_1 and n_5 in /uwb/tof/n_1/n_5/distance."""
    ids: list[str] = []
    before = ""
    for segment in _PRODUCTS.sub("", name).split("/"):
        words = [segment] if segment in known else re.split(r"[-_\s]", segment)
        before = before if _KINDS.fullmatch(before) else ""
        for word, after in zip(words, [*words[1:], ""], strict=True):
            is_bare = word.isdecimal() or re.fullmatch(r"[A-Z]", word)
            if is_bare and before and not after.isdecimal() and not _GENERIC.fullmatch(before):
                ids[len(ids) - (ids[-1:] == [before]) :] = [f"{before}_{word}"]
            elif is_bare or word in known or re.search(r"\d", word):
                ids.append(word)
            before = word if word.isalpha() and not is_bare else ""
    return ids


def number_in(node: str) -> int | None:
    found = re.fullmatch(r"\D*([0-9]{1,9})", node)
    return int(found[1]) if found else None


def namespace(name: str) -> str:
    return name.strip("/").partition("/")[0]
