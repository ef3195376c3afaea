"""A bag's topics, and how `--topic` picks among them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.ids import clean_id, counted, listed, quoted

USES = ("truth", "odometry", "anchors")
SHOWN_FIELDS = 30


@dataclass(eq=False)
class Topic:
    name: str
    type: str
    count: int = 0
    fields: dict[str, str] = field(default_factory=dict)
    """Each value's path and type; none, if the bag does not define the message."""
    is_picked: bool = False
    asked_use: str = ""
    asked_ids: Sequence[str] = ()
    use: str = ""
    """One of "ranges", "tdoa", "anchors" and "poses"; their values decide what poses are for."""
    paths: Mapping[str, str] = field(default_factory=dict)
    """The field to read for each role."""
    unit: str | None = None

    def find(self, *names: str) -> str | None:
        """The first that it has, whatever the spelling: ROS 2 made tag_id of tagId."""
        paths = {_plain(path): path for path in self.fields}
        return next((paths[name] for name in map(_plain, names) if name in paths), None)

    def point(self, *names: str) -> dict[str, str]:
        """The paths of x, y and z in the first of these fields that it has."""
        path = self.find(*(f"{name}.x" for name in names))
        point = {axis: path[:-1] + axis for axis in "xyz"} if path else {}
        return point if self.fields.keys() >= set(point.values()) else {}


def _plain(path: str) -> str:
    return re.sub(r"_|\[\]", "", path).lower()


def pick(topics: Sequence[Topic], flags: Iterable[str], bag: Path) -> None:
    """Mark those that the flags name, each as `[USE=]NAME[:ID[,ID]]`."""
    for flag in flags:
        pattern, _, ids = flag.partition(":")
        use, _, pattern = pattern.rpartition("=")
        try:
            nodes = [clean_id(node) for node in ids.split(",")] if ids else []
        except ValueError as error:
            raise InputError(f"--topic {quoted(flag)}: {error}") from None
        if use not in ("", *USES) or len(nodes) > 2:
            raise InputError(
                f"--topic {quoted(flag)}: write NAME, NAME:ID or NAME:ID,ID, and before it, if "
                f"need be, one of {listed([f'{one}=' for one in USES])}"
            )
        found = [one for one in topics if fnmatchcase(one.name.strip("/"), pattern.strip("/"))]
        if not found:
            raise InputError(
                f"{bag}: no messages are on {quoted(pattern)}; give --topic one of these:"
                + listing(topics)
            )
        for topic in found:
            topic.is_picked, topic.asked_use, topic.asked_ids = True, use, nodes


def listing(topics: Sequence[Topic]) -> str:
    """A paragraph for each type of message."""
    text = ""
    for kind in dict.fromkeys(topic.type for topic in topics):
        own = [topic for topic in topics if topic.type == kind]
        paths = [path for path in own[0].fields if not path.startswith(("header.s", "layout."))]
        count = counted(sum(topic.count for topic in own), "message")
        text += f"\n  {listed([topic.name for topic in own], 20)} ({kind}, {count})\n    "
        text += listed(paths, SHOWN_FIELDS) or (
            f"The bag does not define it; put {kind.rpartition('/')[2]}.msg, and the .msg files "
            "that it uses, beside the bag."
        )
    return text
