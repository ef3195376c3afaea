"""What each sensor is told of the pseudo-junction tree: the cliques that it holds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boxloc_core.particles.thin_graph import Clique, junction_tree, thin_out, unknowns_graph
from boxloc_core.sensor import Sensor


class Seat(NamedTuple):
    """A member's place in the holder's cliques. It has a second where the tree cuts a loop."""

    member: int
    before: int | None
    """The earlier seat with which it forms a triangle."""
    answered: bool
    """Whether the tree goes on from here to the member's own cliques."""


@dataclass(frozen=True)
class Part:
    sibling: int | None
    """The neighbour whose range this sensor passes on to the holder of their triangle."""
    seats: Sequence[Seat]

    def as_plan(self) -> list[int]:
        fields = [self.sibling, *(field for seat in self.seats for field in seat)]
        return [0 if field is None else field + 1 for field in fields]

    @classmethod
    def from_plan(cls, plan: Sequence[int]) -> "Part":
        seats = [
            Seat(member - 1, before - 1 if before else None, answered > 1)
            for member, before, answered in zip(plan[1::3], plan[2::3], plan[3::3], strict=True)
        ]
        return cls(plan[0] - 1 if plan and plan[0] else None, seats)


def plan_cliques(sensors: Sequence[Sensor], rng: np.random.Generator) -> list[list[int]]:
    """For each sensor, its `Part` as numbers."""
    thin = thin_out(unknowns_graph(sensors), rng)
    seats: dict[int, list[Seat]] = defaultdict(list)
    seat_of: dict[Clique, dict[int, int]] = {}
    for clique, before in junction_tree(thin).items():
        holder, *members = clique
        fan = seats[holder]
        shared = seat_of[before] if before and before[0] == holder else {}
        taken = seat_of[clique] = {one: shared[one] for one in members if one in shared}
        for member in members:
            if member not in taken:
                first = all(seat.member != member for seat in fan)
                answered = first and thin.parent.get(member) == holder
                fan.append(Seat(member, next(iter(taken.values()), None), answered))
                taken[member] = len(fan) - 1
    siblings = {a: b for a, b in thin.second_visit.items() if thin.are_siblings(a, b)}
    return [Part(siblings.get(one.number), seats[one.number]).as_plan() for one in sensors]
