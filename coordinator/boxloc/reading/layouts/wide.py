"""Tables with a column for each node: wide logs, and rectangular matrices either way round."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from boxloc.network.ids import listed
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.headers import KEYWORD
from boxloc.reading.layouts.interpretation import (
    Derived,
    Interpretation,
    Source,
    columns_of,
    constant,
)
from boxloc.reading.layouts.node_columns import NodeColumns, node_columns
from boxloc.reading.layouts.roles import (
    CHOSEN,
    EACH_ROW,
    NO_COLUMN,
    PAIRED,
    Known,
    could_be_unnamed_ids,
    tag_sources,
    time_source,
)
from boxloc.reading.numerals import is_number, rough_number
from boxloc.reading.options import Options
from boxloc.reading.row_flags import status_flag

LABELS_FIRST = 4
"""Points for a first column of text, which is where a table's labels stand."""
ROWS_AS_SENSORS = -3
SIGNAL_STRENGTH = -6
UNLABELLED = 4
REPEATS = 0.02
"""Unlabelled rows that differ by less than this share are one tag's."""


def as_wide(block: Block, known: Known, options: Options) -> Iterator[Interpretation]:
    if not block.titles:
        yield from _unlabelled(block, known, options)
        return
    if _is_a_row_of_readings(block, known):
        return
    labels = [column for column in block.columns if 2 * len(column.numbers) < len(column.filled)]
    holders = [
        one
        for one in block.columns
        if known.anchors_in(one) > 1 and (one in labels or one.score("b"))
    ]
    row_ids = {cell for column in (*labels[:1], *holders) for cell in column.filled}
    others = [
        column for column in block.columns if column not in holders and not _is_clock(column, known)
    ]
    families = list(node_columns(others, row_ids, known))
    if chosen := block.chosen("distance", options) or block.chosen("rssi", options):
        families = [family for family in families if chosen in family.ids]
    for family in families:
        if len(holders) == 1 and not known.places.keys() & family.ids.values():
            yield from _transposed(block, holders[0], family, known, options)
        elif not any(holder.score("b") for holder in holders) or len(labels) == 1:
            yield from _by_row(block, family, known, options)
    if len(holders) == 1 and not families:
        tags = [one for one in others if one.could_be_lengths and could_be_a_tag(one)]
        if len(tags) > 1:
            family = NodeColumns("distance", {tag: tag.title.text for tag in tags}, 0)
            for found in _transposed(block, holders[0], family, known, options):
                yield replace(found, unnamed=frozenset({"distance"}))


def _is_a_row_of_readings(block: Block, known: Known) -> bool:
    """No header has a fraction in it, or an anchor's id at the top of a column of such ids."""
    return any(not (rough_number(title) or 0.0).is_integer() for title in block.titles) or any(
        one.title.text in known.places and known.are_all_anchors(one) for one in block.columns
    )


def could_be_a_tag(column: Column) -> bool:
    has_role = any(map(column.score, ("distance", "rssi", "sigma", "variance")))
    return bool(column.title.text) and not (has_role or column.title.is_about_something_else)


def _is_clock(column: Column, known: Known) -> bool:
    return column.score("time") > 0 and column.title.text not in known.places


def _by_row(
    block: Block, family: NodeColumns, known: Known, options: Options
) -> Iterator[Interpretation]:
    time = time_source(block, family.ids, options)
    clock = columns_of(time["time"]) if time else ()
    sources = list(tag_sources(block, [*family.ids, *clock], known, options))
    if (asked := options.columns.get("a")) == EACH_ROW or not (time or asked):
        sources.append((_each_row(known), CHOSEN if asked else ROWS_AS_SENSORS))
    for a, points in sources:
        is_labels = isinstance(a, Column) and not a.place and (not a.is_numeric or not a.title.text)
        found = _interpretation("wide", block, family, a, time, options)
        if isinstance(a, Column) and is_labels and a.score("a") <= KEYWORD:
            points = max(points, 0) + LABELS_FIRST
        points += PAIRED * (isinstance(a, Column) and "tag" in a.title.words)
        if all(map(is_number, block.titles)):  # It may be no header, but the first row.
            found = replace(found, points=UNLABELLED, unnamed=frozenset({"distance"}))
        yield replace(found, points=found.points + points)


def _transposed(
    block: Block, anchors: Column, family: NodeColumns, known: Known, options: Options
) -> Iterator[Interpretation]:
    """With a column for the tag as well, the others are trials or the like, and no nodes."""
    rest = [one for one in block.columns if one is not anchors and one not in family.ids]
    if not any(column.score("a") > KEYWORD for column in rest):
        time = time_source(block, [anchors, *family.ids], options)
        yield _interpretation("transposed", block, family, anchors, time, options)


def _unlabelled(block: Block, known: Known, options: Options) -> Iterator[Interpretation]:
    """Only the count of the anchors can say which way round it is."""
    anchors, columns = list(known.anchors), block.columns
    first, values = columns[: block.width - len(anchors)], columns[block.width - len(anchors) :]
    remedy = "To name them otherwise, add a first row and a first column of ids."

    def are_lengths(some: list[Column]) -> bool:
        return all(one.could_be_lengths and len(one.numbers) == len(one.filled) for one in some)

    role = "rssi" if all(one.is_decibels for one in values) else "distance"
    if 1 < len(anchors) <= block.width <= len(anchors) + 1 and (
        role == "rssi" or are_lengths(values)
    ):
        is_clock = first and (first[0].is_dates or not first[0].could_be_ids)
        time: dict[str, Source] = {"time": first[0]} if is_clock else {}
        a: Source = first[0] if first and could_be_unnamed_ids(first[0]) else _each_row(known)
        asked = options.columns.get("a")
        if asked == NO_COLUMN or (not asked and (time or (not first and _repeat(values)))):
            a = list(tag_sources(block, columns, known, options))[-1][0]
        how = (
            f"it has no labels, and was read with a column for each anchor ({listed(anchors, 4)}) "
            f"and with a = {a}. {remedy}"
        )
        family = NodeColumns(role, dict(zip(values, anchors, strict=True)), UNLABELLED, how)
        found = _interpretation("wide", block, family, a, time, options)
        yield replace(found, unnamed=frozenset({role}))
    if 1 < len(anchors) == len(columns[0].cells) and are_lengths(columns):
        prefix = _sensor_prefix(known)
        how = (
            f"it has no labels, and was read with a row for each anchor ({listed(anchors, 4)}) "
            f"and a column for each sensor ({prefix}1 and so on). {remedy}"
        )
        family = NodeColumns(
            "distance", {one: f"{prefix}{one.place + 1}" for one in columns}, UNLABELLED, how
        )
        rows = Derived("the anchors in their order", lambda count, _: anchors[count % len(anchors)])
        found = _interpretation("transposed", block, family, rows, {}, options)
        yield replace(found, unnamed=frozenset({"distance"}))


def _interpretation(
    layout: str,
    block: Block,
    family: NodeColumns,
    of_row: Source,
    time: Mapping[str, Source],
    options: Options,
) -> Interpretation:
    row_end, column_end = ("a", "b") if layout == "wide" else ("b", "a")
    records: list[dict[str, Source]] = [
        {row_end: of_row, column_end: constant(node), family.role: column, **time}
        for column, node in family.ids.items()
    ]
    first, ids = next(iter(family.ids)), list(family.ids.values())
    unit = f", in {first.title.unit}" if first.title.unit else ""
    return Interpretation(
        layout,
        block,
        records,
        points=family.points + SIGNAL_STRENGTH * (family.role == "rssi"),
        flag=status_flag(block, first, options),
        warnings=(f"{block.grid.where}: {family.warning}",) if family.warning else (),
        summary=f"a column of {family.role} for each of {listed(ids, 4)}{unit}",
        column_ids=ids,
    )


def _each_row(known: Known) -> Derived:
    prefix = _sensor_prefix(known)
    description = f"another sensor in each row ({prefix}1 and so on)"
    return Derived(description, lambda count, _: f"{prefix}{count + 1}", EACH_ROW)


def _sensor_prefix(known: Known) -> str:
    return "sensor" if any(node.startswith("S") for node in known.places) else "S"


def _repeat(columns: list[Column]) -> bool:
    spreads = [np.ptp(np.quantile(one.numbers, [0.1, 0.9])) for one in columns]
    typical = np.mean([np.median(one.numbers) for one in columns])
    return len(columns[0].cells) > 2 and bool(max(spreads) < REPEATS * typical)
