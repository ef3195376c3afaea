"""A file of ranges that may be no table: its labels are tried, and else a pattern is offered."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import quoted, trim
from boxloc.reading.blocks import Block
from boxloc.reading.columns import Column
from boxloc.reading.grids import DELIMITERS, Grid, Lines
from boxloc.reading.layouts.choice import interpret, plausible
from boxloc.reading.layouts.interpretation import Interpretation
from boxloc.reading.layouts.refusals import SHOWN_RIVALS, NoTableError
from boxloc.reading.layouts.roles import NO_COLUMN, Known
from boxloc.reading.layouts.square import Square
from boxloc.reading.options import Options
from boxloc.reading.text_lines import SAMPLED_LINES, labelled_grid
from boxloc_node.radios.shapes import LineShape, commonest_shape

SLOWEST_S = 20


def interpret_text(
    grids: Sequence[Grid], known: Known, options: Options
) -> Interpretation | Square:
    if options.pattern and options.pattern.roles & {"distance", "rssi"}:
        told = {"a": "a" if "a" in options.pattern.roles else NO_COLUMN}
        told |= {"status": "status"} if "status" in options.pattern.roles else {}
        return interpret(grids, known, replace(options, columns=told, layout="list"))
    where, lines = next(((one.where, one.lines) for one in grids if one.lines), ("", None))
    if lines is None:
        return interpret(grids, known, options)
    own = replace(options, warnings=[])
    is_numbered = any(map(str.isdecimal, options.columns.values()))
    if labelled := None if is_numbered else labelled_grid(where, lines, own):
        try:
            chosen = interpret([labelled], known, options)
        except NoTableError:
            pass
        else:
            options.warnings.extend(own.warnings)
            return chosen
    try:
        return interpret(grids, known, options)
    except NoTableError as error:
        raise _with_pattern(error, where, lines, known) from None


def _with_pattern(error: InputError, where: str, lines: Lines, known: Known) -> InputError:
    shape = commonest_shape(islice(lines(), SAMPLED_LINES))
    if not shape:
        return error
    has_words = any(letter.isalpha() for literal in shape.literals[1:] for letter in literal)
    marks = shape.marks - set("\"'")
    is_delimited = len(marks) == 1 and marks <= set(DELIMITERS)
    if is_delimited or not (marks or has_words) or _has_header(lines, shape):
        return error
    names = _fitting_names(where, shape, known) or list(filter(None, [shape.labelled()]))
    flags = " or ".join(shape.flag(one) for one in names[:SHOWN_RIVALS])
    number = shape.rows[0][0]
    line = next(line for at, line in lines() if at == number)
    return InputError(
        f"{where}, line {number}: {quoted(trim(line))} is no row of a table; "
        + (f"read such lines with {flags}" if names else shape.blank_offer)
    )


def _has_header(lines: Lines, shape: LineShape) -> bool:
    """A line of words just above the rows, with as many delimiters as they have."""
    first = shape.rows[0][0]
    above, row = ([""] + [line for at, line in islice(lines(), first)])[-2:]
    is_words = not any(word[:1].isdigit() for word in above.split())
    return is_words and any(above.count(mark) == row.count(mark) > 0 for mark in DELIMITERS)


def _fitting_names(where: str, shape: LineShape, known: Known) -> list[dict[int, str]]:
    """For each way to name the fields that fits the anchors."""
    grid = Grid(where, lambda: iter(shape.rows))
    block = Block(grid, shape.rows[0][0], len(shape.literals) - 1)
    return [
        {
            source.place: "time_ms" if role == "time" and _counts_milliseconds(source) else role
            for record in one.records
            for role, source in record.items()
            if isinstance(source, Column)
        }
        for one in plausible(block, known, Options())
        if one.layout in ("list", "groups") and one.value_role in one.unnamed
    ]


def _counts_milliseconds(times: Column) -> bool:
    """As Arduino's millis() does: whole numbers, with steps too long to be a radio's seconds."""
    steps = np.diff(np.unique(times.numbers))
    is_whole = all(number.is_integer() for number in times.numbers) and not times.is_dates
    return is_whole and len(steps) > 0 and bool(steps.max() >= SLOWEST_S)
