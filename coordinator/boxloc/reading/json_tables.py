"""Any JSON, or JSON lines, as tables."""

import io
import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted
from boxloc.reading.flattening import Flattener, JsonObject
from boxloc.reading.grids import Grid, Record, of_records
from boxloc.reading.headers import place_named
from boxloc.reading.options import Options
from boxloc.reading.text import HEAD_ROWS, JSON_START
from boxloc.reading.text_lines import SAMPLED_LINES, without_stamp

Values = Callable[[], Iterator[tuple[int, Any]]]

MOST_TABLES = 20
_AS_WRITTEN: dict[str, Any] = {"parse_float": str, "parse_int": str, "parse_constant": str}
_TOPIC = re.compile(r"([\w$-]*(?:/[\w:.-]+)+) +(?=\{)")
"""As mosquitto_sub -v prints it before a message."""
_REMARK = re.compile(r"(?m)^[ \t]*(?://|# |```).*")
_BRACES = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{}\n]')
_BETWEEN_VALUES = re.compile(r"[\s,\0\x1a]*")
_DECODER = json.JSONDecoder(**_AS_WRITTEN)


def json_grids(where: str, text: io.TextIOWrapper, options: Options) -> list[Grid]:
    """Empty if this is no JSON."""
    try:
        values = _values(where, text, options)
        return _grids(where, values, options) if values else []
    except RecursionError:
        raise InputError(f"{where}, line 1: the JSON is nested too deeply; flatten it") from None


def _values(where: str, text: io.TextIOWrapper, options: Options) -> Values | None:
    text.seek(0)
    head = [line for line in islice(text, HEAD_ROWS) if _REMARK.sub("", line).strip()]
    whole = [_on_line(line) is not None for line in head]
    has_lines = 2 * sum(whole) >= len(head) > 0
    if JSON_START.match("".join(head[:2])) and not whole[0]:
        text.seek(0)
        try:
            return partial(iter, _documents(_REMARK.sub("", text.read())))
        except json.JSONDecodeError as error:
            if not has_lines:  # Otherwise only the first line is broken.
                raise InputError(
                    f"{where}, line {error.lineno}: the JSON is broken at column {error.colno} "
                    f"({error.msg.removesuffix(' at').lower()}); correct it there"
                ) from None
    if not has_lines:
        return None
    broken: dict[int, str] = {}

    def on_lines() -> Iterator[tuple[int, Any]]:
        text.seek(0)
        for number, line in enumerate(text, start=1):
            if (value := _on_line(line)) is not None:
                yield number, value
            elif rest := without_stamp(line)[1].strip("[]"):
                broken.setdefault(number, "" if broken else rest)
        for number, line in islice(broken.items(), 1):
            options.warn(
                f"{where}: passed over {counted(len(broken), 'line')} of no whole JSON, such as "
                f"line {number}, {quoted(line)}."
            )

    return on_lines


def _on_line(line: str) -> Any:
    stamp, rest = ("", line.strip()) if line.startswith("{") else without_stamp(line)
    before: dict[str, Any] = {"time": stamp} if stamp else {}
    if topic := _TOPIC.match(rest):
        before["topic"], rest = topic[1].split("/"), rest[topic.end() :]
    try:
        value = _DECODER.decode(rest.removesuffix(",")) if rest.startswith(("{", "[")) else None
    except ValueError:
        return None
    return before | value if before and isinstance(value, dict) else value


def _documents(text: str) -> list[tuple[int, Any]]:
    """One or several, each object knowing its line."""
    lines, open_at, line = [], [], 1
    for mark in _BRACES.finditer(text):
        line += mark[0] == "\n"
        if mark[0] == "{":
            open_at.append(line)
        elif mark[0] == "}" and open_at:
            lines.append(open_at.pop())
    lines.reverse()

    def closed(pairs: list[tuple[str, Any]]) -> JsonObject:
        found = JsonObject(pairs)
        found.line = lines.pop()
        return found

    decoder, values, end = json.JSONDecoder(object_pairs_hook=closed, **_AS_WRITTEN), [], 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        value, end = decoder.raw_decode(text, gap.end())
        values.append((1, value))
    return values


def _grids(where: str, values: Values, options: Options) -> list[Grid]:
    flattener = Flattener()
    for line, value in islice(values(), SAMPLED_LINES):  # So that it knows which keys are ids.
        list(islice(flattener.records(value, line), SAMPLED_LINES))
    own = defaultdict[tuple[str, ...], dict[str, str]](dict)
    inherited = defaultdict[tuple[str, ...], dict[str, str]](dict)
    counts = Counter[tuple[str, ...]]()
    for line, value in values():
        for flat in flattener.records(value, line):
            own[flat.table].update(flat.cells)
            inherited[flat.table].update(flat.inherited)
            counts[flat.table] += 1
    if not counts:
        raise InputError(f"{where}, line 1: the JSON is empty; check the file")

    def records(table: tuple[str, ...]) -> Iterator[Record]:
        for line, value in values():
            for flat in flattener.records(value, line):
                if flat.table == table:
                    yield flat.line, {**flat.inherited, **flat.cells}

    grids = []
    for table, _ in counts.most_common(MOST_TABLES):
        grid = of_records(where, partial(records, table), inherited[table] | own[table])
        if _are_rows(grid.keys, table):
            grid = replace(grid, keys=())
        sheet = table[-1].rpartition(".")[2] if table else ""
        above = frozenset(inherited[table].keys() - own[table].keys())
        grids.append(replace(grid, sheet=sheet or f"level {len(table)}", inherited=above))
    names = [name for name in options.columns.values() if not name.isdecimal()]
    found = [sum(place_named(name, one.keys) is not None for name in names) for one in grids]
    return [grid for grid, count in zip(grids, found, strict=True) if count == max(found)]


def _are_rows(keys: tuple[str, ...], table: tuple[str, ...]) -> bool:
    """Bare lists are the rows of a table without titles."""
    path = f"{table[-1]}." if table and table[-1] else ""
    return keys == tuple(f"{path}{place}" for place in range(len(keys)))
