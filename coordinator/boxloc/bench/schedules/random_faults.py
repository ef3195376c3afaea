"""A random network and a random schedule of faults for it, from one seed."""

import numpy as np

from boxloc.faults import Fault
from boxloc.network.model import Network
from boxloc.network.presets import PAPER_LAYOUTS, preset

MOST_KILLED = 0.5
_ROUNDS = 30
_SENSORS = (8, 28)
_LARGE_SENSORS = 230
"""Enough for several regions."""
_LARGE_SHARE = 0.01
_MOST_ON_THE_RADIO = {"loss": 0.4, "delay": 0.2, "jitter": 0.2}


def random_network(rng: np.random.Generator, *, small: bool = False) -> Network:
    large = rng.random() < _LARGE_SHARE and not small
    return preset(
        str(rng.choice(list(PAPER_LAYOUTS))),
        nodes=_LARGE_SENSORS if large else int(rng.integers(*_SENSORS)),
        anchors=None if large else int(rng.integers(5, 10)),
        seed=int(rng.integers(2**32)),
    )


def random_faults(network: Network, rng: np.random.Generator) -> tuple[Fault, ...]:
    """They strike anchors too. In the end no node is paused; a partition may remain."""
    dead: list[str] = []
    paused: list[str] = []
    faults = []

    def some(pool: list[str], most: int) -> list[str]:
        count = rng.integers(1, most + 1) if most > 0 else 0
        return [str(node) for node in rng.permutation(pool)[:count]]

    actions = ["kill", "restart", "pause", "resume", "partition", "heal", *_MOST_ON_THE_RADIO]
    half = int(MOST_KILLED * len(network))
    for round in sorted(rng.integers(1, _ROUNDS, rng.integers(2, 9)).tolist()):
        action = str(rng.choice(actions))
        alive = [node for node in network.ids if node not in dead]
        pool, most = {
            "kill": (alive, half - len(dead)),
            "restart": (dead or alive, len(dead) or half),
            "resume": (paused, len(paused)),
        }.get(action, (alive, len(alive) // 2))
        if action in _MOST_ON_THE_RADIO:
            faults.append(Fault(action, "", round, rng.uniform(0, _MOST_ON_THE_RADIO[action])))
        elif action == "heal":
            faults.append(Fault(action, "", round))
        elif who := some(pool, most):
            faults.append(Fault(action, who, round))
            if action != "partition":
                dead = [node for node in dead if node not in who] + who * (action == "kill")
                paused = [node for node in paused if node not in who] + who * (action == "pause")
    if paused:
        faults.append(Fault("resume", paused, _ROUNDS))
    return tuple(faults)
