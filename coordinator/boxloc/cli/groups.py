"""Flags that several commands share: a dataclass parameter stands for one flag a field."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

Command = Callable[..., None]


class FlagGroup:
    """The base of dataclasses whose fields are annotated as typer's parameters are."""


def with_flag_groups(command: Command) -> Command:
    """Show typer the fields of each `FlagGroup` parameter, and call `command` with the group."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and issubclass(group, FlagGroup):
            groups[name] = group
            flat += inspect.signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def regrouped(*arguments: Any, **flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{key: flags.pop(key) for key in group.__dataclass_fields__})
        command(*arguments, **flags)

    return presented_as(regrouped, flat)


def presented_as(command: Command, parameters: Iterable[inspect.Parameter]) -> Command:
    """Have typer see these parameters in place of the command's own."""
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return command
