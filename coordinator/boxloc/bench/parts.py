"""For a benchmark of several parts: which of them `--only` asks for."""

from collections.abc import Mapping
from typing import TypeVar

from boxloc.errors import InputError

Part = TypeVar("Part")


def chosen(parts: Mapping[str, Part], only: str | None) -> list[Part]:
    if only is None:
        return list(parts.values())
    if only not in parts:
        raise InputError(f"--only {only}: choose one of {', '.join(parts)}")
    return [parts[only]]
