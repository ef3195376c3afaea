"""Which node a topic of poses is about."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import likeness, listed, natural_key, quoted
from boxloc.network.model import Mount
from boxloc.reading.bags.container import TopicRows
from boxloc.reading.bags.names import ANCHOR, ids_in, namespace, number_in
from boxloc.reading.survey import Log


class Clue(IntEnum):
    """From the surest."""

    FLAG = 0
    NAME = 1
    NAMESPACE = 2
    RANGES = 3
    NUMBER = 4
    ONLY_ONE = 5


class Owners:
    def __init__(
        self, log: Log, readings: Sequence[TopicRows], mounts: Mapping[str, Mount]
    ) -> None:
        self._bodies = {radio: mount.body for radio, mount in mounts.items()}
        ends = [batch.ends for batch in (log.readings, *log.others) if len(batch)]
        heard = np.unique(np.concatenate([one.ravel() for one in ends]))
        self.radios = sorted((log.ids[code] for code in heard), key=natural_key)
        self._nodes = list(dict.fromkeys([*self.radios, *self._bodies.values()]))
        firsts = {log.ids[code] for one in ends for code in np.unique(one[:, 0])}
        self._hubs = {self.body(node) for node in firsts}
        if len(self._hubs) > 1:
            in_all = (c for c in ends[0][0] if all((one == c).any(axis=1).all() for one in ends))
            self._hubs = {log.ids[code] for code in in_all}
        self._spaces: dict[str, set[str]] = defaultdict(set)
        for rows in readings:
            own = set(rows.columns["id" if rows.topic.use == "tdoa" else "a"])
            tags = {self.body(log.tag_ids.get(node, node)) for node in own}
            self._spaces[namespace(rows.topic.name)] |= tags

    def body(self, node: str) -> str:
        return self._bodies.get(node, node)

    def movers(self, anchors: Collection[str]) -> list[str]:
        """Without anchors, a node that is in every reading is taken for the only one."""
        if not anchors and len(self._hubs) == 1:
            return list(self._hubs)
        return list(dict.fromkeys(self.body(one) for one in self.radios if one not in anchors))

    def named(self, rows: TopicRows) -> tuple[str, Clue] | None:
        topic = rows.topic
        for node in topic.asked_ids[:1]:
            if node not in self._nodes:
                raise InputError(
                    f"--topic {topic.name}:{node}: no reading is of {quoted(node)}; the nodes are "
                    + listed(self._nodes)
                )
            return node, Clue.FLAG
        names = _names(rows)
        words = {*names.split("/"), *(one for one in ids_in(names) if not one.isdecimal())}
        alike = set(map(likeness, words))
        if len(found := [node for node in self._nodes if likeness(node) in alike]) == 1:
            return found[0], Clue.NAME
        if ANCHOR.search(names):
            anchor = self.numbered(rows, [one for one in self.radios if not one.startswith("tag")])
            return anchor and (anchor[0], Clue.NAME)
        spaces = [tags for space, tags in self._spaces.items() if space in words]
        if len(spaces) == 1 and len(spaces[0]) == 1 and min(spaces[0]) in self._nodes:
            return min(spaces[0]), Clue.NAMESPACE
        return None

    def numbered(self, rows: TopicRows, nodes: Sequence[str]) -> tuple[str, Clue] | None:
        numbers = set(map(number_in, ids_in(_names(rows)))) - {None}
        found = [node for node in nodes if number_in(node) in numbers]
        return (found[0], Clue.NUMBER) if len(found) == 1 else None


def _names(rows: TopicRows) -> str:
    return "/".join([rows.topic.name, *rows.columns["child"][:1]])
