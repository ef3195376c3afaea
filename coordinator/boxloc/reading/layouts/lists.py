"""Tables with a row for each reading, or with an id and a range in each of several column pairs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, product

from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.headers import EXACT, KEYWORD, belong_together, name_score, parse_title
from boxloc.reading.layouts.interpretation import Interpretation, Source, columns_of
from boxloc.reading.layouts.roles import (
    CHOSEN,
    PAIRED,
    UNNAMED,
    WRONG_KIND,
    Known,
    could_be_unnamed_ids,
    id_points,
    only_named,
    place_ids,
    tag_sources,
    time_source,
)
from boxloc.reading.numerals import is_number
from boxloc.reading.options import Options
from boxloc.reading.row_flags import status_flag

USUAL_ORDER = 12
"""For a, b and distance in a file of three columns without a header."""
GROUPS = 20
VAGUE_TITLE = 4
"""Such as `r` or `length`, which the contents of an untitled column may outweigh."""
NO_RSSI_MODEL = -4
MOST_UNNAMED = 6
MOST_UNNAMED_VALUES = 24


def as_lists(block: Block, known: Known, options: Options) -> Iterator[Interpretation]:
    values = _values(block, known, options)
    targets = _stations(block, known) or _targets(block, known, options)
    for (role, value, value_points), (b, b_points) in product(values, targets.items()):
        for a, a_points in tag_sources(block, (*columns_of(b), value), known, options):
            if value is b or a in (b, value):
                continue
            ends = {"a": a, "b": b, role: value}
            points = a_points + b_points + value_points
            unnamed = {
                role
                for role, one in ends.items()
                if isinstance(one, Column) and not (one.score(role) or block.chosen(role, options))
            }
            if isinstance(a, Column) and isinstance(b, Column):
                points += PAIRED * belong_together(a.title, b.title)
                if not block.titles and (a.place, b.place, value.place, block.width) == (
                    0,
                    1,
                    2,
                    3,
                ):
                    points, unnamed = points + USUAL_ORDER, set()
            yield Interpretation(
                "list", block, [ends], points, frozenset(unnamed), summary="a row for each reading"
            )


def with_extras(bare: Interpretation, options: Options) -> Interpretation:
    """The list with its sigma, unit, time and status, which no rival reading disputes."""
    block, record = bare.block, dict(bare.records[0])
    for role in ("sigma", "variance", "unit"):
        taken = [source for source in record.values() if isinstance(source, Column)]
        if column := only_named(block, role, taken, options):
            record[role] = column
    taken = [source for source in record.values() if isinstance(source, Column)]
    record |= time_source(block, taken, options)
    first, value = block.columns[0], bare.column(bare.value_role)
    if not block.titles and first not in taken and first.is_rising and not options.columns:
        record.setdefault("time", first)
    assert value
    return replace(bare, records=[record], flag=status_flag(block, value, options))


def as_groups(block: Block, known: Known, options: Options) -> Iterator[Interpretation]:
    """Such as id1,range1,id2,range2, and rostopic's nodes0.id,nodes0.dis,nodes1.id and so on."""
    fields: dict[str, list[Column]] = defaultdict(list)
    for column in block.columns:
        if (name := re.sub(r"\d+", " ", column.title.text, count=1)) != column.title.text:
            fields[name].append(column)
    titles = {
        name: parse_title(name.rpartition(".")[2]) for name in fields if len(fields[name]) > 1
    }
    ids = [fields[name] for name, title in titles.items() if name_score("id", title) > KEYWORD]
    lengths = [fields[name] for name, title in titles.items() if name_score("distance", title)]
    if not block.titles:
        untitled = [
            (peer, value)
            for peer, value in pairwise(block.columns)
            if peer.could_be_ids and 0 < known.anchors_in(peer) == len(set(peer.filled))
            if value.could_be_lengths and not known.anchors_in(value)
        ]
        if len(untitled) > 2:
            ids, lengths = ([list(side)] for side in zip(*untitled, strict=True))
    for peers, values in product(ids, lengths):
        pairs = list(zip(peers, values, strict=False))
        order = [sorted((peer.place, value.place)) for peer, value in pairs]
        if len(peers) == len(values) and order[0][1] < order[1][0]:
            taken = [column for group in fields.values() if len(group) > 1 for column in group]
            taken += [*peers, *values]
            time = time_source(block, taken, options)
            summary = (
                f"an id and a range in each of {len(pairs)} groups of columns, from {peers[0]} "
                f"and {values[0]} on"
            )
            for a, points in tag_sources(block, taken, known, options):
                records: list[dict[str, Source]] = [
                    {"a": a, "b": peer, "distance": value, **time} for peer, value in pairs
                ]
                unnamed = frozenset(() if block.titles else {"distance"})
                yield Interpretation(
                    "groups", block, records, GROUPS + points, unnamed, summary=summary
                )


def _values(block: Block, known: Known, options: Options) -> list[tuple[str, Column, int]]:
    for role in ("distance", "rssi"):
        if chosen := block.chosen(role, options):
            return [(role, chosen, CHOSEN)] if _is_in_place(chosen, block) else []
    found = []
    for column in block.columns:
        if len(column.filled) > 1 and not column.numbers:
            continue
        if score := column.score("distance"):
            kind = 0 if column.could_be_lengths else WRONG_KIND
            found.append(("distance", column, score + kind))
        # Any distance is better than signal strength, so its title earns next to nothing.
        if score := column.score("rssi"):
            points = 0 if known.path_loss else NO_RSSI_MODEL
            found.append(("rssi", column, points + (score - EXACT) // PAIRED))
    if not any(points > VAGUE_TITLE for *_, points in found):
        found += [
            ("distance", column, UNNAMED)
            for column in block.columns
            if column.cells and column.could_be_lengths and _is_in_place(column, block)
            if not (column.title.is_about_something_else or column.is_dates)
            if not any(map(column.score, ("a", "b", "distance", "rssi", "time")))
        ][:MOST_UNNAMED_VALUES]
    if not found or not block.titles:
        found += [
            ("rssi", column, UNNAMED)
            for column in block.columns
            if column.is_decibels and _is_in_place(column, block)
            if not (column.title.is_about_something_else or column.is_constant)
        ][:MOST_UNNAMED]
    return found


def _is_in_place(value: Column, block: Block) -> bool:
    """A header has no number over the values, and a block without one begins with a value."""
    if block.titles:
        return not is_number(value.title.text)
    return bool(value.cells) and is_number(value.cells[0])


def _stations(block: Block, known: Known) -> dict[Source, int]:
    """If the anchors were read from this very table, and go by their places."""
    ids = place_ids(block) if known.places else None
    rows = (cells for _, cells in block.sample) if ids else ()
    is_used = ids and any(ids.of_row(0, cells) in known.places for cells in rows)
    return {ids: CHOSEN} if ids and is_used else {}


def _targets(block: Block, known: Known, options: Options) -> Mapping[Source, int]:
    if chosen := block.chosen("b", options):
        return {chosen: CHOSEN}
    found = {column: id_points(column, "b", known) for column in block.columns if column.score("b")}
    has_name = max(found.values(), default=0) > 0
    names_anchors = any(map(known.anchors_in, found))
    unnamed = [
        column
        for column in block.columns
        if column not in found
        if (not has_name and (could_be_unnamed_ids(column) or not block.titles))
        or (not names_anchors and known.anchors_in(column) > 1 and not column.score("time"))
    ]
    unnamed.sort(key=lambda column: -known.anchors_in(column))
    if not block.titles and any(map(known.are_all_anchors, unnamed)):
        unnamed = [
            column for column in unnamed if 2 * known.anchors_in(column) > len(set(column.filled))
        ]
    found |= {one: id_points(one, "b", known) + UNNAMED for one in unnamed[:MOST_UNNAMED]}
    return dict(found.items())
