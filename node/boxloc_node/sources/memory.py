"""What is kept for each of any number of senders, in bounded memory."""

from collections import OrderedDict
from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


def remembered(
    memory: OrderedDict[Key, Value], key: Key, make: Callable[[], Value], most: int = 4096
) -> Value:
    """Those that were not asked for the longest are forgotten."""
    memory[key] = value = memory.pop(key) if key in memory else make()
    if len(memory) > most:
        memory.popitem(last=False)
    return value
