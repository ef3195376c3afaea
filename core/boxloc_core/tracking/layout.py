"""Where each unknown is in a node's state, whose parts come and go with its neighbours."""

from collections.abc import Iterable
from typing import NamedTuple

from boxloc_core.tracking.messages import OWN


class StatePart(NamedTuple):
    kind: str
    """A "node" has a position, a velocity and a delay; an "anchor" a delay; a "link" an error."""
    number: int
    other: int = 0


def link(one: int, other: int) -> StatePart:
    return StatePart("link", min(one, other), max(one, other))


class StateLayout:
    """First come the node itself and the radios' common offset and scale."""

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self.delay, self.offset, self.scale, self.size = range(2 * dim, 2 * dim + 4)
        self.starts = {StatePart("node", OWN): 0}

    def of_kind(self, kind: str) -> dict[StatePart, int]:
        return {part: start for part, start in self.starts.items() if part.kind == kind}

    @property
    def nodes(self) -> dict[int, int]:
        return {part.number: start for part, start in self.of_kind("node").items()}

    @property
    def radio_errors(self) -> list[int]:
        """Every delay, and then the offset and the scale."""
        delays = [start + self.delay for start in self.nodes.values()]
        return [*delays, *self.of_kind("anchor").values(), self.offset, self.scale]

    def add(self, part: StatePart) -> None:
        self.starts[part] = self.size
        self.size += self._width(part)

    def remove(self, parts: Iterable[StatePart]) -> list[int]:
        """Returns the entries that stay."""
        gone = {
            entry
            for part in parts
            for start in [self.starts.pop(part)]
            for entry in range(start, start + self._width(part))
        }
        kept = [entry for entry in range(self.size) if entry not in gone]
        self.starts = {part: kept.index(start) for part, start in self.starts.items()}
        self.size = len(kept)
        return kept

    def _width(self, part: StatePart) -> int:
        return self.delay + 1 if part.kind == "node" else 1
