"""All the trees that one sensor is in, and the part of a message that is theirs.

That part is addressed: where frames are lost, it alone is sent again.
"""

from collections.abc import Collection, Sequence

from boxloc_core.hybrid.messages import Message, RegionNews, Verdicts
from boxloc_core.hybrid.plan import Membership
from boxloc_core.hybrid.tree import Lead, OwnReports, Tree, narrowed
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor


class Forest:
    def __init__(self, sensor: Sensor, memberships: Sequence[Membership], lead: Lead) -> None:
        self._numbers: list[int] = sensor.ranges.neighbours.tolist()
        self._slots = {number: slot for slot, number in enumerate(self._numbers)}
        self._trees = {one.region: Tree(sensor.number, one, lead) for one in memberships}
        self.home = self._trees[memberships[0].region]

    @property
    def busy(self) -> bool:
        return any(tree.busy for tree in self._trees.values())

    @property
    def is_fitting(self) -> bool:
        return any(tree.is_fitting for tree in self._trees.values())

    @property
    def awaited(self) -> set[int]:
        return {self._slots[number] for tree in self._trees.values() for number in tree.awaited}

    def hear(self, inbox: Inbox[Message]) -> None:
        trees, numbers = self._trees, self._numbers
        for slot in inbox.back:
            for tree in trees.values():
                tree.regain(numbers[slot])
        for slot, message in inbox.messages:
            for news in message.regions:
                if news.region in trees:
                    trees[news.region].hear(numbers[slot], news)
        for tree in trees.values():
            for slot in inbox.lost:
                tree.lose(numbers[slot])
            if inbox.repeat or inbox.back:
                tree.start_again()

    def step(self, own_reports: OwnReports | None) -> tuple[list[RegionNews], Verdicts | None]:
        """What to tell, and the home region's verdicts if they have just come."""
        steps = {tree: tree.step(own_reports) for tree in self._trees.values()}
        return [news for news, _ in steps.values() if news], steps[self.home][1]

    def addressees(self, message: Message) -> set[int]:
        return {self._slots[number] for news in message.regions for number in news.routes or ()}

    def addressed(self, message: Message, slots: Collection[int]) -> Message:
        numbers = {self._numbers[slot] for slot in slots}
        parts = (narrowed(news, numbers) for news in message.regions)
        return Message(regions=[part for part in parts if part])
