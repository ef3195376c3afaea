"""A sensor's part in a region's spanning tree: reports go up it, and verdicts come down.

The tree is an echo wave with extinction. Each sensor joins the best call that it hears, and takes
the caller as its parent. It reports once its children have, so the leader gets every report.
Whoever notices that this may have gone wrong starts a new epoch, in which the tree is built again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.leader import effort_a_step
from boxloc_core.hybrid.messages import Call, RegionNews, Report, Verdicts
from boxloc_core.hybrid.regions import Membership

ECHO_STEPS = 2
"""After a call, every child has answered by then."""
LAST_EPOCH = 2**32 - 1
"""The largest that the wire carries."""


@dataclass
class _Wave:
    """All that a sensor forgets when it joins another call."""

    call: Call
    age: int = 0
    awaited: set[int] = field(default_factory=set)
    """The children that have not reported yet."""
    reports: list[Report] = field(default_factory=list)
    reported: bool = False
    work: Work[Verdicts] | None = None
    verdicts: Verdicts | None = None
    answered: bool = False


class Tree:
    def __init__(
        self, number: int, membership: Membership, lead: Callable[[list[Report]], Work[Verdicts]]
    ) -> None:
        self._number, self.membership, self._lead = number, membership, lead
        self._rank = membership.hops, number
        # The planned leader's call takes a step a hop. If it does not come, anyone may lead.
        self._steps_to_wait = membership.hops + bool(membership.hops)
        self._wave: _Wave | None = None
        self.members: set[int] = set()
        """The neighbours that are in this region."""

    @property
    def busy(self) -> bool:
        """Even one that only waits keeps the rounds going, or it would not notice a death."""
        return self._wave is None or not self._wave.answered

    def hear(self, sender: int, news: RegionNews) -> None:
        if news.call:
            self._hear_call(sender, news.call)
        if (wave := self._wave) is None:
            return
        if news.reports and sender in wave.awaited:
            wave.awaited.remove(sender)
            wave.reports += news.reports
        if news.verdicts and sender == wave.call.parent and wave.reported:
            wave.verdicts = news.verdicts

    def lose(self, neighbour: int) -> None:
        self.members.discard(neighbour)
        if wave := self._wave:
            wave.awaited.discard(neighbour)
            if neighbour == wave.call.parent and wave.verdicts is None:
                self.start_again()

    def start_again(self) -> None:
        """For when somebody may have missed something."""
        self._call_out(min(self._wave.call.epoch + 1 if self._wave else 1, LAST_EPOCH))

    def step(
        self, own_reports: Callable[["Tree"], Sequence[Report]] | None
    ) -> tuple[RegionNews | None, Verdicts | None]:
        """What to tell, and the verdicts if they have just come. `own_reports` once it is ready."""
        if self._wave is None and self._steps_to_wait <= 0:
            self._call_out(0)
        if (wave := self._wave) is None:
            self._steps_to_wait -= 1
            return None, None
        wave.age += 1
        news = RegionNews(self.membership.region, wave.call if wave.age == 1 else None)
        if own_reports and wave.age > ECHO_STEPS and not (wave.reported or wave.awaited):
            wave.reported, reports = True, [*wave.reports, *own_reports(self)]
            if wave.call.parent == self._number:
                wave.work = self._lead(reports)
            else:
                news = news._replace(reports=reports)
        self._work_a_little(wave)
        if wave.verdicts is None or wave.answered:
            return news if any(news[1:]) else None, None
        wave.answered = True
        if not wave.reports:
            return None, wave.verdicts
        # Even an empty answer tells the children that they need not fear losing this sensor.
        below, wave.reports = {report.number for report in wave.reports}, []
        beliefs = {n: belief for n, belief in wave.verdicts.beliefs.items() if n in below}
        return news._replace(verdicts=wave.verdicts._replace(beliefs=beliefs)), wave.verdicts

    def _hear_call(self, sender: int, call: Call) -> None:
        self.members.add(sender)
        wave = self._wave
        if wave is None or (-call.epoch, call.rank) < (-wave.call.epoch, wave.call.rank):
            if call.rank < self._rank:
                self._wave = _Wave(call._replace(parent=sender))
            else:
                self._call_out(call.epoch)
        elif call == wave.call._replace(parent=self._number):
            if wave.reported:
                self.start_again()
            else:
                wave.awaited.add(sender)

    def _call_out(self, epoch: int) -> None:
        self._wave = _Wave(Call(epoch, self._rank, self._number))

    def _work_a_little(self, wave: _Wave) -> None:
        """A leader that kept its neighbours waiting for long would be taken for dead."""
        effort = effort_a_step(self.membership.size)
        try:
            while wave.work is not None and effort > 0:
                effort -= next(wave.work)
        except StopIteration as done:
            wave.work, wave.verdicts = None, done.value
