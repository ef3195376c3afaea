"""Titles that name a node each: `A1`, `AP1 RTT(mm)`, `dist_to_kitchen`, `ranges0`."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

from boxloc.network.ids import likeness, listed, unguard
from boxloc.reading.columns import Column
from boxloc.reading.headers import NAMES, name_score, parse_title
from boxloc.reading.layouts.roles import Known

NAMED_AS_NODES = 30
"""Points for titles that are ids of known nodes."""
NAMED_AS_RANGES = 12
NAMED_ALIKE = 6
MOST_WORDS = 16

_MEASURES = {"distance": "distances?|dist|ranges?|rng|rtt|[dr](?=[\\d_])", "rssi": "rssi|rss"}
_GAP = r"[\s_.:-]*"
_UNIT = re.compile(r"[\s_(\[]+(?:in\s+)?[^\W\d_]+[)\]]?$")
_NUMBERED = re.compile(r"(.*?)(\d{1,9})")


class NodeColumns(NamedTuple):
    role: str
    ids: dict[Column, str]
    points: int
    warning: str = ""


def node_columns(
    columns: Sequence[Column], row_ids: Collection[str], known: Known
) -> Iterator[NodeColumns]:
    """A set of columns for each thing that is measured: plain ids, ranges, signal strengths."""
    ids = {*known.places, *row_ids}
    spellings = {likeness(node): node for node in known.places} | {node: node for node in ids}
    families: dict[tuple[str, str], dict[Column, str]] = defaultdict(dict)
    for column in columns:
        if 2 * len(column.numbers) >= len(column.filled):  # A bad cell is then told by its line.
            measure, node = _split(column, ids)
            if node not in spellings and likeness(node) not in spellings:
                measure, node = _by_known_id(column, ids) or (measure, node)
            family = families[measure, ""]
            spelt = spellings.get(node) or spellings.get(likeness(node), node)
            if measure and spelt in family.values():  # As with a raw and a filtered range.
                family = families[measure, column.title.text.replace(node, "")]
            family[column] = spelt
    for (measure, _), family in families.items():
        matched = {column for column, node in family.items() if node in ids}
        members = _members(family, matched, is_measure=bool(measure))
        if len(members) < (2 if measure or matched else 3) or len(set(members.values())) < len(
            members
        ):
            continue
        in_decibels = sum(column.is_decibels for column in members) > len(members) / 2
        role = "rssi" if in_decibels else measure or "distance"
        if len(matched) > 1:
            yield NodeColumns(role, members, NAMED_AS_NODES)
        else:
            named = NodeColumns(role, members, NAMED_AS_RANGES if measure else NAMED_ALIKE)
            yield (
                named
                if known.places.keys() & set(row_ids) and not _are_numbers(row_ids)
                else _as_anchors(named, known)
            )


def _split(column: Column, ids: Collection[str]) -> tuple[str, str]:
    """What the title says is measured, and the rest of it."""
    title, text = column.title, unguard(column.title.text)
    if text not in ids and (title.unit or title.other_unit):
        text = _UNIT.sub("", text)
    for measure, words in _MEASURES.items() if text not in ids else ():
        before = rf"(?:[a-z_]+\.)*(?:{words}){_GAP}(?:(?:to|from)[\s_]+)?(.+)"
        after = rf"(.+?){_GAP}(?:{words})(?:[\s_]+(?:{words}))*"
        if found := re.fullmatch(rf"(?i){before}|{after}", text):
            return measure, found[1] or found[2]
    return "", text


def _by_known_id(column: Column, ids: Collection[str]) -> tuple[str, str] | None:
    """An id anywhere in the title, as in `Mean range of AP1 (m)` or JSON's `uwb.A1`."""
    text = column.title.text
    pieces = list(islice(re.finditer(r"[^\W_]+", text), MOST_WORDS))
    spans = [(one.start(), other.end()) for one, other in combinations_with_replacement(pieces, 2)]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        node, rest = text[start:end], parse_title(f"{text[:start]} {text[end:]}")
        if node in ids and len(node) > 1 and not node.isdecimal():
            measure = next((one for one in ("rssi", "distance") if name_score(one, rest)), "")
            is_last_key = text.endswith(f".{node}") and not rest.is_about_something_else
            if measure or is_last_key:
                return measure or "distance", node
    return None


def _members(
    family: dict[Column, str], matched: set[Column], *, is_measure: bool
) -> dict[Column, str]:
    """Those that name known nodes, and others that are named in the same way."""
    stems: dict[str, list[Column]] = defaultdict(list)
    for column, node in family.items():
        if (numbered := _NUMBERED.fullmatch(node)) and (
            not numbered[1] or _could_name_a_node(numbered[1])
        ):
            stems[numbered[1]].append(column)
    if matched:
        alike = {one for group in stems.values() if matched.intersection(group) for one in group}
    else:
        alike = set(stems[max(stems, key=lambda stem: len(stems[stem]), default="")])
    return {
        column: node
        for column, node in family.items()
        if column in matched
        or column in alike
        or (is_measure and len(matched) > 1 and _could_name_a_node(node))
    }


def _could_name_a_node(text: str) -> bool:
    title = parse_title(text)
    is_quantity = re.fullmatch("|".join(NAMES["time"]), title.name) and title.name != "t"
    return not (title.is_about_something_else or is_quantity or text.endswith((".", ",", "-")))


def _as_anchors(named: NodeColumns, known: Known) -> NodeColumns:
    """d1, d2 and so on are the anchors with those numbers, or else the anchors in their order."""
    anchors, titles = list(known.anchors), list(named.ids.values())
    if not known.has_ids or not anchors:
        return named
    by_number = {_number(anchor): anchor for anchor in anchors}
    if len(by_number) == len(anchors) and all(
        _number(one) in by_number.keys() - {None} for one in titles
    ):
        ids = [by_number[_number(title)] for title in titles]
    elif len(titles) == len(anchors):
        ids = anchors
    else:
        return named
    pairs = listed([f"{column} is {node}" for column, node in zip(named.ids, ids, strict=True)], 4)
    warning = (
        f"its titles are not the anchors' ids, and were read so that {pairs}. If that is wrong, "
        "title each column with its anchor's id."
    )
    return named._replace(ids=dict(zip(named.ids, ids, strict=True)), warning=warning)


def _number(node: str) -> int | None:
    return int(numbered[2]) if (numbered := _NUMBERED.fullmatch(node)) else None


def _are_numbers(ids: Collection[str]) -> bool:
    return all(node.isdecimal() for node in ids)
