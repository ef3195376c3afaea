"""A sensor's part in a region's spanning tree: reports go up it, and verdicts come down.

The first tree is planned. Whoever notices that it may have failed starts a new epoch, in which the
sensors build another, by an echo wave with extinction: each joins the best call that it hears,
takes the caller as its parent, and knows its children once all its neighbours have joined too.
Nothing here depends on when a message comes, or on how often.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.leader import effort_a_step
from boxloc_core.hybrid.messages import Call, RegionNews, Report, Verdicts
from boxloc_core.hybrid.plan import Membership

LAST_EPOCH = 2**32 - 1
"""The largest that the wire carries."""
_PLANNED = Call(0, (0, 0), -1)

Lead = Callable[[list[Report]], Work[Verdicts]]
OwnReports = Callable[["Tree"], Sequence[Report]]


@dataclass
class _Wave:
    """All that a sensor forgets when it joins another call."""

    call: Call
    undecided: set[int]
    """The neighbours that have not joined yet, and so may still become children."""
    children: set[int] = field(default_factory=set)
    """Those that have not reported yet."""
    below: dict[int, set[int]] = field(default_factory=dict)
    """Those that have, and on whom."""
    reports: list[Report] = field(default_factory=list)
    called: bool = False
    reported: bool = False
    work: Work[Verdicts] | None = None
    verdicts: Verdicts | None = None
    answered: bool = False


class Tree:
    def __init__(self, number: int, membership: Membership, lead: Lead) -> None:
        self._number, self.membership, self._lead = number, membership, lead
        self._rank = membership.hops, number
        self.members = set(membership.members)
        """The neighbours that are in this region, and not lost."""
        if membership.parent is None:
            self._call_out(1)
        else:
            planned = _PLANNED._replace(parent=membership.parent)
            self._wave = _Wave(planned, set(), set(membership.children), called=True)

    @property
    def busy(self) -> bool:
        """Even one that only waits keeps the rounds going, or it would not notice a death."""
        return not self._wave.answered

    @property
    def is_fitting(self) -> bool:
        return self._wave.work is not None

    @property
    def awaited(self) -> set[int]:
        wave = self._wave
        if not wave.reported:
            return wave.undecided | wave.children
        return set() if wave.answered else {wave.call.parent} - {self._number}

    def hear(self, sender: int, news: RegionNews) -> None:
        if sender not in self.members:
            return
        call = news.call or _PLANNED
        if _precedence(call) < _precedence(self._wave.call):
            if call.rank < self._rank:
                self._wave = _Wave(call._replace(parent=sender), set(self.members))
            else:
                self._call_out(call.epoch)
        if _precedence(call) != _precedence((wave := self._wave).call):
            return
        if sender in wave.undecided:
            wave.undecided.remove(sender)
            if call.parent == self._number:
                wave.children.add(sender)
        if news.reports and sender in wave.children:
            wave.children.remove(sender)
            wave.below[sender] = {report.number for report in news.reports}
            wave.reports += news.reports
        if news.verdicts and sender == wave.call.parent and wave.reported:
            wave.verdicts = news.verdicts

    def lose(self, neighbour: int) -> None:
        wave = self._wave
        for those in (self.members, wave.undecided, wave.children):
            those.discard(neighbour)
        if neighbour == wave.call.parent and wave.verdicts is None:
            self._call_next_epoch()

    def regain(self, neighbour: int) -> None:
        """It takes part from the next epoch on."""
        if neighbour in self.membership.members:
            self.members.add(neighbour)

    def start_again(self) -> None:
        """For when somebody may have missed something; nobody has of a call not yet made."""
        if self._wave.called:
            self._call_next_epoch()

    def step(self, own_reports: OwnReports | None) -> tuple[RegionNews | None, Verdicts | None]:
        """What to tell, and the verdicts if they have just come. `own_reports` once it is ready."""
        wave = self._wave
        routes: dict[int, Collection[int]] = {} if wave.called else dict.fromkeys(self.members, ())
        news = RegionNews(self.membership.region, wave.call if wave.call.epoch else None)
        wave.called = True
        if own_reports and not (wave.reported or wave.undecided or wave.children):
            reports, wave.reports = [*wave.reports, *own_reports(self)], []
            wave.reported = True
            if wave.call.parent == self._number:
                wave.work = self._lead(reports)
            else:
                news, routes[wave.call.parent] = news._replace(reports=reports), ()
        self._work_a_little(wave)
        verdicts = None if wave.answered else wave.verdicts
        if verdicts:
            # Even an empty answer tells the children that they need not fear losing this sensor.
            below = {child: those for child, those in wave.below.items() if child in self.members}
            news, routes = news._replace(verdicts=verdicts), routes | below
            wave.answered = True
        return narrowed(news._replace(routes=routes), routes.keys()), verdicts

    def _call_next_epoch(self) -> None:
        self._call_out(min(self._wave.call.epoch + 1, LAST_EPOCH))

    def _call_out(self, epoch: int) -> None:
        self._wave = _Wave(Call(epoch, self._rank, self._number), set(self.members))

    def _work_a_little(self, wave: _Wave) -> None:
        """A leader that kept its neighbours waiting for long would be taken for dead."""
        effort = effort_a_step(self.membership.size)
        try:
            while wave.work is not None and effort > 0:
                effort -= next(wave.work)
        except StopIteration as done:
            wave.work, wave.verdicts = None, done.value


def narrowed(news: RegionNews, neighbours: Collection[int]) -> RegionNews | None:
    """What these neighbours need of it."""
    routes = {one: below for one, below in (news.routes or {}).items() if one in neighbours}
    if not routes:
        return None
    if verdicts := news.verdicts:
        wanted = set[int]().union(*routes.values())
        beliefs = {
            number: verdicts.beliefs[number] for number in verdicts.beliefs if number in wanted
        }
        verdicts = verdicts._replace(beliefs=beliefs)
    return news._replace(verdicts=verdicts, routes=routes)


def _precedence(call: Call) -> tuple[int, tuple[int, int]]:
    return -call.epoch, call.rank
