"""From nested JSON to records, each with its cells by dotted path.

Each list of objects is a table of its own, whose records also have the cells of the objects that
they stand within.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from boxloc.reading.headers import ID_ROLES, NAMES, name_score, parse_title

_POSITION = re.compile("(?i)pos|position|xyz?|coords?|coordinates|loc|location|point")


class JsonObject(dict[str, Any]):
    line = 0
    """Where it begins, if the file is one document."""


class Flat(NamedTuple):
    table: tuple[str, ...]
    """The path of each list that it stands in."""
    line: int
    cells: dict[str, str]
    inherited: Mapping[str, str]


Entries = list[tuple[str | None, Any]]
"""A list's items, or an object's with their keys."""


class Flattener:
    def __init__(self) -> None:
        self._keyed: set[str] = set()
        """The paths whose keys are ids. A record with only one entry cannot show that."""

    def records(self, value: Any, line: int) -> Iterator[Flat]:
        return self._records(value, None, (), line, {})

    def _records(
        self, value: Any, key: str | None, table: tuple[str, ...], line: int, above: dict[str, str]
    ) -> Iterator[Flat]:
        path, line = table[-1] if table else "", getattr(value, "line", 0) or line
        cells: dict[str, str] = {}
        lists: dict[str, Entries] = {}
        if key is not None and isinstance(value, list) and _is_position(value):
            value = dict(zip("xyz", value, strict=False))
        self._spread(value, path, len(table), cells, lists)
        if key is not None:
            title = _joined(path, "id")
            while title in cells or title in above:
                title += "_"
            cells = {title: key, **cells}
        if cells:
            yield Flat(table, line, cells, above)
        for below, entries in lists.items():
            for name, entry in entries:
                yield from self._records(entry, name, (*table, below), line, above | cells)

    def _spread(
        self, value: Any, path: str, depth: int, cells: dict[str, str], lists: dict[str, Entries]
    ) -> None:
        if isinstance(value, list):
            if _is_header(value):
                value = [dict(zip(value[0], row, strict=False)) for row in value[1:]]
            if not all(map(_is_scalar, value)):
                lists[path] = [(None, item) for item in value]
                return
            value = dict(zip(_keys_of(value, path), value, strict=False))
        if not isinstance(value, dict):
            cells[path or "value"] = "" if value is None else _text(value)
            return
        if not all(map(_is_scalar, value.values())):
            rows, value = _by_column(value)
            if rows:
                lists[path] = [(None, row) for row in rows]
            elif self._is_keyed(value, f"{depth} {path}"):
                lists[path], value = list(value.items()), {}
        for key, item in value.items():
            if isinstance(item, str):  # The usual case.
                cells[_joined(path, key)] = item
            else:
                self._spread(item, _joined(path, key), depth, cells, lists)

    def _is_keyed(self, value: dict[str, Any], place: str) -> bool:
        """As in {"A1": {"x": 0, "y": 0}, "A2": ...}, and not {"tag": {...}, "anchor": {...}}."""
        if any(map(_is_scalar, value.values())):
            return False
        if place not in self._keyed:
            kinds = [set(one) if isinstance(one, dict) else {"[]"} for one in value.values()]
            are_many = len(value) > 2 or all(re.search(r"\d", key) for key in value)
            are_names = any(_names_a_role(key, NAMES) for key in value if key[1:].isalpha())
            if are_many and set.intersection(*kinds) and not are_names:
                self._keyed.add(place)
        return place in self._keyed


def _by_column(value: dict[str, Any]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The rows of a table that is stored by column, and the object's other entries."""
    titles, data = value.get("columns"), value.get("data")
    if isinstance(titles, list) and isinstance(data, list) and all(map(_is_scalar, titles)):
        rows = (row for row in data if isinstance(row, list))
        return [dict(zip(map(str, titles), row, strict=False)) for row in rows], {}
    columns = {key: cells for key, item in value.items() if (cells := _column(item))}
    ids = [cells for key, cells in columns.items() if _names_a_role(key, ID_ROLES)]
    columns = {key: cells for key, cells in columns.items() if ids and len(cells) == len(ids[0])}
    if not any(_names_a_role(key, ("distance", "rssi", "x", "z", "lat")) for key in columns):
        return [], value
    rest = {key: item for key, item in value.items() if key not in columns}
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ], rest


def _is_header(rows: list[Any]) -> bool:
    """Whether these are bare rows, of which the first names the columns."""
    are_rows = len(rows) > 1 and all(isinstance(row, list) for row in rows)
    return are_rows and all(isinstance(one, str) and one[:1].isalpha() for one in rows[0])


def _column(item: Any) -> list[Any]:
    if isinstance(item, dict) and all(map(str.isdecimal, item)):  # As pandas saves it.
        item = list(item.values())
    return item if isinstance(item, list) and all(map(_is_scalar, item)) else []


def _keys_of(items: list[Any], path: str) -> list[str]:
    if path.endswith("geometry.coordinates"):  # GeoJSON's order.
        return ["lon", "lat", "z"]
    if _POSITION.fullmatch(path.rpartition(".")[2]) and _is_position(items):
        return ["x", "y", "z"]
    return [str(place) for place in range(len(items))]


def _names_a_role(key: str, roles: Mapping[str, object] | tuple[str, ...]) -> bool:
    titles = {parse_title(key), parse_title(key.removesuffix("s"))}
    return any(title.name and name_score(role, title) for role in roles for title in titles)


def _is_position(items: list[Any]) -> bool:
    return len(items) in (2, 3) and all(map(_is_scalar, items))


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _joined(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key
