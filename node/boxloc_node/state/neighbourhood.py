"""A node's neighbours: which process plays each, and whether it can be reached."""

from dataclasses import dataclass, field

from boxloc_proto.frames import Frame


@dataclass(slots=True)
class Neighbour:
    slot: int
    incarnation: int | None = None
    """None until the coordinator has named its process."""
    listening: bool = False
    """It is subscribed to our frames."""
    present: bool = False
    """We wait for it."""
    mourned: bool = False
    """The method has been told that it is lost."""
    missed_some: bool = False
    """It was restarted or given up, and the method has not been told that it is back."""
    heard_at: float = 0.0
    round: int = 0
    """The latest that it is known to have reached."""
    taken: int = 0
    """The round of its last frame that left `pending`."""
    pending: dict[int, Frame] = field(default_factory=dict)
    gap: bool = False
    """We missed a frame of it, so later ones are useless until it sends a whole one."""
    serial: int = 0
    """The highest on its frames, where they have one."""
    state_serial: int = 0
    """The highest on those with a replaceable message."""

    @property
    def is_lost(self) -> bool:
        """And the method does not know yet."""
        return not (self.present or self.mourned)

    @property
    def is_back(self) -> bool:
        """And the method does not know yet."""
        return self.present and (self.mourned or self.missed_some)


class Neighbourhood(dict[int, Neighbour]):
    """By number."""

    def __init__(self, numbers: list[int]) -> None:
        super().__init__({number: Neighbour(slot) for slot, number in enumerate(numbers)})

    @property
    def absent(self) -> list[int]:
        return [number for number, one in self.items() if not one.present]

    def meet(self, number: int, incarnation: int, now: float, *, has_started: bool) -> None:
        """A new process plays this neighbour; what the last one said no longer counts."""
        old = self[number]
        self[number] = Neighbour(
            old.slot,
            incarnation,
            present=not has_started,
            mourned=old.mourned,
            missed_some=has_started,
            heard_at=now,
        )

    def link_up(self, number: int, now: float) -> None:
        neighbour = self[number]
        neighbour.listening = neighbour.present = True
        neighbour.heard_at = now

    def take_changes(self) -> tuple[list[int], list[int]]:
        """The slots of those that are lost, and of those that are back, since the last call."""
        lost, back = [], []
        for one in self.values():
            if one.present and not (one.mourned or one.missed_some):
                continue
            if one.is_lost:
                lost.append(one.slot)
            elif one.is_back:
                back.append(one.slot)
            one.mourned, one.missed_some = not one.present, False
        return lost, back

    def is_from(self, number: int, frame: Frame) -> bool:
        """Whether the frame names the neighbour, and the process, whose link it came over."""
        neighbour = self.get(number)
        return (
            neighbour is not None
            and frame.sender == number
            and frame.incarnation == neighbour.incarnation
        )

    def is_outdated(self, number: int, frame: Frame) -> bool:
        """Whether the frame was still under way when its sender was replaced."""
        neighbour = self.get(number) if frame.sender == number else None
        return neighbour is not None and frame.incarnation < (neighbour.incarnation or 0)
