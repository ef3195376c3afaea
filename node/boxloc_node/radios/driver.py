"""What every driver is, and what those for radios that print lines share."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

LONGEST_LINE = 16_384
LONGEST_RANGE = 1e6
"""Metres. No radio reads more, so such a number is damage."""


class Range(NamedTuple):
    peer: str
    metres: float
    peer_position: tuple[float, float, float] | None = None
    """Where the radio has been told that this anchor stands."""


class Burst(NamedTuple):
    """The ranges that one radio measured at about the same moment."""

    ranges: list[Range]
    source: str | None = None
    """That radio's id, if it is known."""
    time: float | None = None
    """Seconds, on a clock of the radio's own."""


class Driver(ABC):
    baud: ClassVar[int] = 115_200
    period: float = 0.1
    """The usual seconds between two bursts."""
    longest_pause: float = 0.0
    """Seconds between two bursts of a radio that slows down at rest."""
    guesses_time: bool = False
    """Whether the bursts' times rest on a `period` that the radio has not confirmed."""
    complaint: str = ""
    """What is wrong with the radio's settings although it ranges, and the remedy."""
    signature: ClassVar[re.Pattern[bytes] | None] = None
    """Found in this radio's output, and in no table."""
    start_commands: ClassVar[tuple[bytes, ...]] = ()
    """Sent one by one, and only while no ranges come, since some of them are toggles."""
    id_command: ClassVar[bytes] = b""
    """Asks the radio for its id. It is sent first, and also while ranges come."""
    tells_id: ClassVar[bool] = False
    """Whether its first nameless bursts are worth holding back until `own_id` is known."""

    def __init__(self) -> None:
        self.own_id: str | None = None
        self.skipped = 0
        """How many lines or frames were not understood."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Burst]:
        """Take the next bytes, cut anywhere. It never raises, and keeps a bounded rest."""

    def finish(self) -> list[Burst]:
        """The input has ended."""
        return []

    def interrupt(self) -> None:  # noqa: B027
        """The connection was lost, so the next bytes do not continue the last."""

    def explain(self, data: bytes) -> str:
        """Why these bytes hold no ranges, and the remedy, if it knows."""
        return ""


class LineDriver(Driver):
    def __init__(self) -> None:
        super().__init__()
        self._rest = b""
        self._overlong = False

    @abstractmethod
    def parse(self, line: str) -> Burst | None:
        """None for a line that is in order but holds no range; a ValueError for any other."""

    def feed(self, data: bytes) -> list[Burst]:
        *lines, self._rest = self._split(self._rest + data)
        if lines and self._overlong:
            self._overlong, lines = False, lines[1:]
        if len(self._rest) > LONGEST_LINE:
            self.skipped += not self._overlong
            self._rest, self._overlong = b"", True
        return [burst for line in lines if (burst := self._take(line))]

    def finish(self) -> list[Burst]:
        return self.feed(b"\n")

    def interrupt(self) -> None:
        self.skipped += bool(self._rest.strip())
        self._rest, self._overlong = b"", False

    def _split(self, data: bytes) -> list[bytes]:
        return re.split(rb"[\r\n]", data)

    def _take(self, line: bytes) -> Burst | None:
        try:
            if len(line) > LONGEST_LINE:
                raise ValueError("too long")
            text = line.decode("utf-8-sig", "replace").strip()
            burst = self.parse(text) if text else None
            if burst and not all(abs(one.metres) < LONGEST_RANGE for one in burst.ranges):
                raise ValueError("no range")
        # The others come from JSON of an unexpected shape.
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            self.skipped += 1
            return None
        return (
            burst._replace(source=burst.source or self.own_id) if burst and burst.ranges else None
        )


def whole(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    """The match of all of `text`, or a ValueError."""
    if match := pattern.fullmatch(text):
        return match
    raise ValueError(text)
