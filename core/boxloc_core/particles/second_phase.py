"""When a sensor of `mc-nbp` sweeps over its modes, and which modes it passes on."""

from collections.abc import Mapping

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.detection import MOST_UNHEARD
from boxloc_core.particles.flips import DiscreteBp, Modes, k_means
from boxloc_core.particles.regions import Samples
from boxloc_core.particles.sampling import from_logs
from boxloc_core.sensor import Sensor

SWEEPS = 5
"""How often a sensor updates its choice, counted from the first word of its last new partner."""


class SecondPhase:
    """Without a radio range a missing link says nothing, and the phase never begins."""

    def __init__(self, sensor: Sensor, rule: str, modes: int) -> None:
        self._sensor, self._rule, self._count = sensor, rule, modes
        self._possible = rule != "none" and sensor.site.radio_range is not None
        self._bp: DiscreteBp | None = None
        self._labels = np.zeros(0, dtype=np.int64)
        self._sweeps_left = 0
        self._known: dict[int, Modes] = {}
        """By number: this sensor's, and those of its one- and two-step neighbours."""
        self._one_step = {sensor.number, *sensor.ranges.neighbours.tolist()}
        self._two_step: set[int] = set()
        self._untold: set[int] = set()
        if self._possible and sensor.anchor is not None:
            self._note(sensor.number, Modes(0, sensor.anchor[None], np.zeros(1)))

    @property
    def settled(self) -> bool:
        return self._bp is None or self._sweeps_left == 0

    @property
    def weights(self) -> Floats:
        """For each sample, the belief in its cluster's mode."""
        shares = from_logs(self._known[self._sensor.number].log_belief)
        return np.asarray(shares[self._labels])

    def begin(self, samples: Samples | None) -> None:
        """Keep each cluster's best sample; or, given None, wait for the first phase to end."""
        self._bp = None
        if samples is not None and self._possible:
            self._labels = k_means(samples.points, self._count)
            members = self._labels == np.arange(self._labels.max() + 1)[:, None]
            best = np.where(members, samples.log_belief, -np.inf).argmax(axis=1)
            self._bp = DiscreteBp(self._sensor, samples.points[best], self._rule == "max-product")
            self._sweeps_left = SWEEPS

    def hear(self, slot: int, heard: Mapping[int, Modes]) -> None:
        sender = self._sensor.ranges.neighbours[slot]
        for number, modes in heard.items():
            if number not in self._one_step and number not in self._two_step:
                if len(self._two_step) >= MOST_UNHEARD:
                    continue
                self._two_step.add(number)
            known = self._known.get(number)
            if known is None:
                self._sweeps_left = SWEEPS
            if number == sender:
                self._note(number, modes)
            elif number != self._sensor.number and (known is None or known.round < modes.round):
                self._known[number] = modes

    def sweep(self, round: int) -> bool:
        """Update the choice, if that is due."""
        if self._bp is None or self._sweeps_left == 0:
            return False
        self._sweeps_left -= 1
        own = self._sensor.number
        partners = {number: modes for number, modes in self._known.items() if number != own}
        self._note(own, self._bp.sweep(round, partners))
        return True

    def news(self, repeat: bool) -> dict[int, Modes]:
        """This sensor's modes and its neighbours', as far as they have not been told yet."""
        if repeat:
            self._untold = set(self._one_step)
        due, self._untold = sorted(self._untold & self._known.keys()), set()
        return {number: self._known[number] for number in due}

    def _note(self, number: int, modes: Modes) -> None:
        self._known[number] = modes
        self._untold.add(number)
