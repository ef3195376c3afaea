"""A network of still sensors that is up."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any

from boxloc.diagnosis import range_troubles
from boxloc.diagnosis.readings import unused_tables
from boxloc.errors import InputError
from boxloc.faults import Fault
from boxloc.fleets.fleet import Fleet
from boxloc.network.model import Network
from boxloc.planning.assignments import Assignments
from boxloc.results.history import Record
from boxloc.results.scoring import cramer_rao_bound
from boxloc.session.base import BaseSession
from boxloc.session.last_good import Departures
from boxloc.session.run import Run
from boxloc.session.summary import summarise
from boxloc.storage import Result
from boxloc_node.methods import BUILT_IN

_WAIT_S = 0.1
_GATHER_S = 0.02
"""Waking for each report by itself would take a tenth of a run's CPU time from the nodes."""


class Session(BaseSession):
    run: Run

    def __init__(
        self,
        network: Network,
        assignments: Assignments,
        fleet: Fleet,
        patience: Callable[[Assignments], float],
    ) -> None:
        super().__init__(fleet)
        self._patience = patience
        self._bound = lru_cache(maxsize=4)(partial(cramer_rao_bound, network))
        self.run = Run(network, assignments, fleet, patience(assignments))

    @property
    def departures(self) -> Departures:
        return self.run.departures

    @cached_property
    def diagnosis(self) -> list[str]:
        """What `boxloc check` would say of its ranges."""
        return [*unused_tables(self.network), *range_troubles(self.network)]

    def step(self) -> None:
        awaited = self._fleet.awaited
        news = self._fleet.poll(0 if self.settled else _WAIT_S)
        with self._lock:
            self.version += self.run.follow(news) or awaited != self._fleet.awaited
        if self.settled:
            self._serve(wait=0 if news else _WAIT_S)
        else:
            self._serve(wait=0 if self.run.assignments.settings.backend == "inproc" else _GATHER_S)

    def finish(self) -> Result:
        """Step until the network has settled."""
        while not self.settled:
            self.step()
        with self._lock:
            self.run.close_record()
        return self.snapshot()

    def snapshot(self) -> Result:
        diagnosis = self.diagnosis
        with self._lock:
            run, beliefs = self.run, self.run.beliefs()
            return Result(
                network=self.network,
                settings=run.assignments.settings,
                beliefs=beliefs,
                summary=summarise(run, beliefs, diagnosis, self._bound),
                history=self.history(),
                hosts=self.hosts(),
                messages=run.messages,
            )

    def history(self) -> tuple[Record, ...]:
        return tuple(self.run.recorder.records)

    def rerun(self, method: str | None = None, seed: int | None = None) -> Future[None]:
        """Start again on the same network with every node alive, and without the schedule."""
        return self._request(partial(self._start_again, method, seed))

    def _strike(self, fault: Fault) -> list[str]:
        struck = super()._strike(fault)
        self.run.departures = Departures()  # Someone is using it, so it is not being shut down.
        return struck

    def _start_again(self, method: str | None, seed: int | None) -> None:
        last = self.run.assignments
        settings = last.settings
        if method not in (None, settings.method):
            if method not in BUILT_IN:  # A request must never make us import code.
                raise InputError(f"there is no method {method!r}; use {', '.join(BUILT_IN)}")
            settings = replace(settings, method=method, options={})
        radio: dict[str, Any] = self.run.conditions.radio
        settings = replace(settings, seed=settings.seed if seed is None else seed, **radio)
        assignments = Assignments(last.briefing, replace(settings, faults=()))
        self.run = Run(self.network, assignments, self._fleet, self._patience(assignments))
        self._reruns += 1
