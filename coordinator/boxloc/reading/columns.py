"""One column of a table: its title, and what its first cells look like."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from boxloc.network.ids import quoted
from boxloc.reading.dates import is_date
from boxloc.reading.headers import UNIT_AFTER_TIME, Title, name_score
from boxloc.reading.numerals import MISSING, rough_number

MOSTLY = 0.8
DECIBELS = (-200.0, -10.0)
UNHEARD = (0, 100, 127, 255)
EARLIEST_EPOCH = 1e9


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    """From 0."""
    title: Title
    cells: list[str]

    def __str__(self) -> str:
        return quoted(self.title.text) if self.title.text else f"column {self.place + 1}"

    def score(self, role: str) -> int:
        """How surely its title means that role."""
        return name_score(role, self.title) if self.title.text or not self.place else 0

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.lower() not in MISSING]

    @cached_property
    def numbers(self) -> list[float]:
        cells = (
            [UNIT_AFTER_TIME.sub("", cell) for cell in self.filled] if self.score("time") else None
        )
        return [one for one in map(rough_number, cells or self.filled) if one is not None]

    @property
    def is_numeric(self) -> bool:
        return bool(self.numbers) and len(self.numbers) >= MOSTLY * len(self.filled)

    @property
    def is_constant(self) -> bool:
        return len(set(self.filled)) <= 1

    @property
    def is_decibels(self) -> bool:
        inside = sum(DECIBELS[0] <= number <= DECIBELS[1] for number in self.numbers)
        unheard = sum(number in UNHEARD for number in self.numbers)
        return self.is_numeric and inside >= max(MOSTLY * (len(self.numbers) - unheard), 1)

    @property
    def is_rising(self) -> bool:
        """As a counter or a clock is."""
        steps = (later >= earlier for earlier, later in pairwise(self.numbers))
        return self.is_numeric and not self.is_constant and all(steps)

    @cached_property
    def is_dates(self) -> bool:
        """Written out, or as epoch times."""
        if self.is_numeric:
            return min(self.numbers) >= EARLIEST_EPOCH and max(self.numbers) < 1.01 * min(
                self.numbers
            )
        return bool(self.filled) and sum(map(is_date, self.filled)) >= MOSTLY * len(self.filled)

    @cached_property
    def could_be_ids(self) -> bool:
        fractions = self.is_numeric and not all(number.is_integer() for number in self.numbers)
        blank = self.cells.count("") > len(self.cells) / 2
        return not (
            fractions or blank or self.is_decibels or (self.is_dates and not self.is_numeric)
        )

    @property
    def could_be_lengths(self) -> bool:
        return not self.cells or (
            len(self.numbers) > len(self.filled) / 2
            and max(self.numbers) > 0
            and not self.is_decibels
        )
