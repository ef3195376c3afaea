"""Brings a fault on a fleet, for a run of any kind."""

from collections.abc import Container

import numpy as np

from boxloc.faults import ON_THE_RADIO, Fault
from boxloc.fleets.fleet import Fleet
from boxloc.network.model import Network
from boxloc.session.conditions import Conditions
from boxloc.session.targets import choose_targets


class Striker:
    def __init__(
        self, fleet: Fleet, conditions: Conditions, dead: set[int], rng: np.random.Generator
    ) -> None:
        self._fleet, self._conditions, self._dead, self._rng = fleet, conditions, dead, rng

    def aim(self, fault: Fault, network: Network, active: Container[int]) -> list[int]:
        pools = {"restart": self._dead, "resume": self._conditions.paused}
        return choose_targets(fault, network, pools.get(fault.action, active), self._rng)

    def strike(self, fault: Fault, targets: list[int]) -> None:
        """The caller then sends the orders."""
        conditions, action = self._conditions, fault.action
        if action in ON_THE_RADIO:
            conditions.radio[action] = float(fault.value)
        elif action == "heal":
            conditions.sides.clear()
        elif action == "partition":
            conditions.partition(targets)
        else:
            for number in targets:
                self._strike_node(action, number)

    def _strike_node(self, action: str, number: int) -> None:
        paused = self._conditions.paused
        if action in ("kill", "restart"):
            self._fleet.kill(number)
            paused.discard(number)
            self._dead.add(number)
        if action == "restart":
            self._fleet.restart(number)
            self._dead.discard(number)
        if action in ("pause", "resume") and number not in self._dead:
            self._fleet.pause(number, on=action == "pause")
            (paused.add if action == "pause" else paused.discard)(number)
