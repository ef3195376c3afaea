"""How the user asked for files to be read, and what the readers have to tell the user."""

import codecs
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from boxloc.errors import InputError
from boxloc.network.ids import quoted
from boxloc.reading.dates import ORDERS
from boxloc_core.model.kinds import OTHER_KINDS
from boxloc_node.radios import DRIVERS
from boxloc_node.radios.pattern import Pattern

ROLES = (
    "a",
    "b",
    "distance",
    "rssi",
    "sigma",
    "variance",
    "id",
    "x",
    "y",
    "z",
    "lat",
    "lon",
    "time",
    "status",
    "fixed",
    "delay",
    "heading",
    "body",
    *(column for kind in OTHER_KINDS for column in kind.columns if column != "z"),
)
LAYOUTS = ("list", "wide", "transposed", "groups", "matrix", *DRIVERS)
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    """For some roles, the column's name, or its number from 1."""
    encoding: str | None = None
    decimal: str | None = None
    """The decimal mark, "." or ","."""
    skip_bad_rows: bool = False
    layout: str | None = None
    dates: str | None = None
    """One of `ORDERS`."""
    pattern: Pattern | None = None
    slips: tuple[str, ...] = ()
    """Keys of `SLIPS`."""
    topics: tuple[str, ...] = ()
    warnings: list[str] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)
    """By file, how it was understood."""
    unsettled_times: list[str] = field(default_factory=list)
    """Questions that must be answered before the times can be relied on."""
    roles_found: set[str] = field(default_factory=set)
    """The keys of `columns`, and the names in `pattern`, that some file had."""

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def note(self, where: str, text: str) -> None:
        self.notes.setdefault(where, []).append(text)

    def columns_flag(self, more: Mapping[str, str]) -> str:
        """The flag that names these columns, besides those that the user has named."""
        pairs = (f"{role}={name}" for role, name in {**self.columns, **more}.items())
        return f"--columns {shlex.quote(','.join(pairs))}"

    def check_columns_were_found(self) -> None:
        if self.pattern and not self.pattern.roles <= self.roles_found:
            raise InputError(
                f"--pattern {self.pattern.text!r} fits none of the files; for ranges, it needs "
                "{b} and {distance}, and a text file of them"
            )
        for role, name in self.columns.items():
            if role not in self.roles_found and name not in ("none", "row"):
                raise InputError(f"--columns {role}={name}: no file has that column; check it")


def parse_options(
    columns: str | Mapping[str, str | int] | None,
    encoding: str | None,
    decimal: str | None,
    skip_bad_rows: bool,
    layout: str | None,
    dates: str | None = None,
    pattern: str | None = None,
) -> Options:
    if dates is not None and dates not in ORDERS:
        raise InputError(f"--dates {quoted(dates)}: use one of {', '.join(ORDERS)}")
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f"--layout {quoted(layout)}: use one of {', '.join(LAYOUTS)}")
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise InputError(f"--decimal {quoted(decimal)}: write point or comma")
    return Options(
        _parse_columns(columns or {}),
        encoding and _text_encoding(encoding),
        DECIMAL_MARKS.get(decimal or ""),
        skip_bad_rows,
        layout,
        dates,
        None if pattern is None else _pattern(pattern),
    )


def _pattern(text: str) -> Pattern:
    try:
        return Pattern(text, ROLES)
    except ValueError as error:
        raise InputError(str(error)) from None


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(name)} is unknown; try cp1252 or utf-8") from None
    return codecs.lookup(name).name


def _parse_columns(columns: str | Mapping[str, str | int]) -> dict[str, str]:
    """From "a=Tag,b=Base", or from the names of a, b and distance in that order."""
    if isinstance(columns, str):
        items = columns.split(",")
        if "=" not in columns and len(items) in (3, 4):
            columns = dict(zip(("a", "b", "distance", "sigma"), items, strict=False))
        else:
            columns = {role: name for role, _, name in (item.partition("=") for item in items)}
    named = {role.strip().lower(): str(name).strip() for role, name in columns.items()}
    for role, name in named.items():
        if role not in ROLES or not name:
            raise InputError(
                f"--columns: cannot use {quoted(role)}; write ROLE=NAME, such as "
                f"a=Tag,b=Base,distance=Length. The roles are {', '.join(ROLES)}"
            )
    return named
