"""Faults as users describe them: in flags, in a schedule file, or from a script."""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boxloc.errors import InputError

ON_NODES = ("kill", "restart", "pause", "resume", "partition")
ON_THE_RADIO = {"loss": 1.0, "delay": 60.0, "jitter": 60.0, "pace": 60.0}
"""Each with its largest value: a probability, or seconds."""
ACTIONS = (*ON_NODES, "heal", *ON_THE_RADIO)
LAST_ROUND = 1_000_000
SCHEDULE_FORMAT = 1


@dataclass(frozen=True)
class Fault:
    """Something done to the network just before `round`, or once it has settled if that is sooner.

    `who` is a sequence of ids, or text: ids with commas between them, or a share of the
    non-anchors such as "30%". `partition` cuts every link between `who` and the rest, and `heal`
    mends them all. `loss`, `delay`, `jitter` and `pace` take a `value` and hold from then on.
    """

    action: str
    who: str | Sequence[str] = ""
    round: int = 0
    value: float = 0.0

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise InputError(f"there is no fault {self.action!r}; use one of {', '.join(ACTIONS)}")
        if isinstance(self.who, list | tuple) and all(isinstance(one, str) for one in self.who):
            object.__setattr__(self, "who", tuple(self.who))
        elif not isinstance(self.who, str):
            raise InputError(f'{self.action}: `who` must be text such as "S1,S2" or "30%"')
        if self.action in ON_NODES and not self.who:
            raise InputError(f"{self.action} needs nodes: give ids, or a share such as 30%")
        if type(self.round) is not int or not 0 <= self.round <= LAST_ROUND:
            raise InputError(f"{self.action}: the round must be a whole number up to {LAST_ROUND}")
        if self.action in ON_THE_RADIO:
            check_radio_value(self.action, self.value)

    @classmethod
    def parse(cls, action: str, text: str) -> "Fault":
        """From a flag's WHO@ROUND."""
        who, at, when = text.rpartition("@")
        if not at or not when.strip().isdecimal():
            raise InputError(f"--{action} {text}: write WHO@ROUND, such as S1,S2@3 or 30%@3")
        return cls(action, who, int(when))


def check_radio_value(name: str, value: object) -> None:
    largest = ON_THE_RADIO[name]
    if not isinstance(value, int | float) or math.isnan(value) or not 0 <= value <= largest:
        unit = "a probability" if name == "loss" else "a time in seconds"
        raise InputError(f"{name} must be {unit} from 0 to {largest:g}, not {value!r}")


def read_schedule(path: Path) -> list[Fault]:
    """The `[[fault]]` tables of a TOML file."""
    document = _read_toml(path)
    if document.pop("format", SCHEDULE_FORMAT) != SCHEDULE_FORMAT:
        raise InputError(f"{path}: this boxloc reads format {SCHEDULE_FORMAT} only; upgrade it")
    tables = document.pop("fault", None)
    if document or not isinstance(tables, list):
        raise InputError(f"{path}: a schedule holds [[fault]] tables and nothing else")
    faults = []
    for count, table in enumerate(tables, start=1):
        try:
            faults.append(Fault(**table))
        except TypeError:
            keys = "`action`, and besides it only `who`, `round` and `value`"
            raise InputError(f"{path}, [[fault]] number {count}: give {keys}") from None
        except InputError as error:
            raise InputError(f"{path}, [[fault]] number {count}: {error}") from None
    return faults


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}; a schedule is TOML in UTF-8") from None
