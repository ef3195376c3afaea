"""From a bag's bytes to columns of values."""

import keyword
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection
from rosbags.typesys.store import Typestore

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted
from boxloc.reading.bags.definitions import fields_of, typestores
from boxloc.reading.bags.finding import ROS1_SUFFIXES
from boxloc.reading.bags.topics import Topic, listing
from boxloc.reading.options import Options
from boxloc.reading.text import too_large
from boxloc_core.arrays import Floats

INDEX = "index"
"""Stands for a value's place in its array, from 0."""
_REMEDIES = {".mcap": "`mcap recover`", ".db3": "sqlite3's `.recover`"}


@dataclass(eq=False)
class TopicRows:
    """A topic's values: a row for each message, or for each entry of a list in it."""

    topic: Topic
    columns: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    """By role, and "received" and `INDEX` too."""
    time: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.columns["received"])

    def by(self, role: str) -> Iterator["TopicRows"]:
        """A part for each value in that column, as when several robots share a topic."""
        values = np.array(self.columns[role] or [""] * len(self))
        for value in np.unique(values):
            part = TopicRows(self.topic, time=self.time[own := np.flatnonzero(values == value)])
            part.columns |= {key: [one[k] for k in own] for key, one in self.columns.items() if one}
            yield part

    def numbers(self, *roles: str) -> Floats:
        """Shape (roles, rows), with NaN for what is not finite, or too large to square."""
        table = np.array([self.columns[role] for role in roles], dtype=float)
        return np.where(np.abs(table) < 1e100, table, np.nan)


class Bag:
    def __init__(self, path: Path, reader: rosbag1.Reader | rosbag2.Reader) -> None:
        self._path, self._reader = path, reader
        self._sources: dict[int, tuple[Connection, Topic, list[Typestore]]] = {}
        topics: dict[tuple[str, str], Topic] = {}
        for connection in filter(lambda one: one.msgcount, reader.connections):
            key = connection.topic, re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", connection.msgtype)
            topic = topics.setdefault(key, Topic(*key))
            topic.count += connection.msgcount
            with suppress(Exception):  # One strange definition must not keep the rest shut.
                stores = typestores(topic.type, connection.msgdef.data, path)
                topic.fields = topic.fields or dict(fields_of(stores[0], topic.type))
                self._sources[connection.id] = connection, topic, stores
        self.topics = [topics[key] for key in sorted(topics)]
        if not topics:
            raise InputError(f"{path}: the bag holds no messages; record it again")

    def read(self, topics: Sequence[Topic], options: Options) -> list[TopicRows]:
        """The fields in each one's `paths`, in one pass."""
        rows, total = {topic: TopicRows(topic) for topic in topics}, 0
        steps = {
            topic: [path.replace("[]", "").split(".") for path in topic.paths.values()]
            for topic in topics
        }
        unread = {topic: topic.count for topic in topics}
        wanted = [connection for connection, topic, _ in self._sources.values() if topic in rows]
        for connection, received, data in self._reader.messages(wanted) if wanted else ():
            _, topic, stores = self._sources[connection.id]
            if (values := self._values(data, topic, stores, steps[topic])) is None:
                continue
            unread[topic] -= 1
            for row in _unrolled([*values, received / 1e9]):
                for role, value in zip((*topic.paths, "received", INDEX), row, strict=True):
                    rows[topic].columns[role].append(value)
                total += 1
            if total > limits.MAX_ROWS:
                raise too_large(self._path, f"{limits.MAX_ROWS:,} readings and poses")
        for topic, count in unread.items():
            if count == topic.count and (topic.is_picked or topic.use in ("ranges", "tdoa")):
                raise InputError(
                    f"{self._path}: no message on {topic.name} fits its definition; check that "
                    "it is the one they were recorded with:" + listing([topic])
                )
            if count > 0:
                options.warn(
                    f"{self._path}: left out {counted(count, 'damaged or missing message')} of "
                    f"{topic.name}."
                )
        return [one for one in rows.values() if len(one)]

    def _values(
        self, data: bytes, topic: Topic, stores: list[Typestore], steps: list[list[str]]
    ) -> list[Any] | None:
        is_ros1 = isinstance(self._reader, rosbag1.Reader)
        for store in stores:
            decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
            with suppress(Exception):  # Whatever the generated decoder trips over.
                message = decode(data, topic.type)
                return [_follow(message, path) for path in steps]
        return None


def _follow(value: Any, steps: list[str]) -> Any:
    for place, step in enumerate(steps):
        if isinstance(value, list):
            return [_follow(one, steps[place:]) for one in value]
        value = getattr(value, f"{step}_" if keyword.iskeyword(step) else step)
    return value.tolist() if isinstance(value, np.ndarray) else value


def _unrolled(values: list[Any], index: int = 0) -> Iterator[list[Any]]:
    """Lists run side by side, and single values repeat."""
    lengths = [len(value) for value in values if isinstance(value, list)]
    if not lengths:
        yield [*values, index]
    for place in range(min(lengths, default=0)):
        yield from _unrolled([v[place] if isinstance(v, list) else v for v in values], place)


@contextmanager
def open_bag(path: Path, options: Options) -> Iterator[Bag]:
    is_ros1 = path.name.endswith(ROS1_SUFFIXES) and not path.is_dir()
    if not path.exists():
        raise InputError(f"{path}: there is no such file; check the path")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path}: the file is empty; copy or record it again")
    for log in path.glob("*.db3-wal") if path.is_dir() else [Path(f"{path}-wal")]:
        if log.is_file() and log.stat().st_size:
            options.warn(f"The messages in {log} were not read. Open the .db3 once with sqlite3.")
    with ExitStack() as stack, _damage_reported(path, is_ros1=is_ros1):
        # rosbags puts the path in a URI, where ?, # and % would mean something else.
        link = Path(stack.enter_context(TemporaryDirectory()), f"bag{path.suffix[:5]}")
        link.symlink_to(path.resolve())
        reader = rosbag1.Reader(path) if is_ros1 else rosbag2.Reader(link)
        reader.open()
        stack.callback(reader.close)
        yield Bag(path, reader)


@contextmanager
def _damage_reported(path: Path, *, is_ros1: bool) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except Exception as error:  # Damage also shows as errors of struct, sqlite, bz2 and others.
        if "Profile is not ros2" in str(error):
            raise InputError(
                f"{path}: holds no ROS 2 messages; if it was converted, name the original bag"
            ) from None
        tool = "`rosbag reindex`" if is_ros1 else _REMEDIES.get(path.suffix, "`ros2 bag reindex`")
        cause = re.sub(r"/\S*/bag(\.\w*)?\b", path.name.replace("\\", ""), str(error))
        raise InputError(
            f"{path}: is cut short, damaged or no bag ({quoted(cause or repr(error))}); copy it "
            f"again, or repair it with {tool}"
        ) from None
