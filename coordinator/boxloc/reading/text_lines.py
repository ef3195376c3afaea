"""Text that is no table: lines of the shape that `--pattern` gives, and lines of `label: value`."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from boxloc.errors import InputError
from boxloc.network.ids import counted, quoted, trim
from boxloc.reading.grids import Grid, Lines, Record, of_records
from boxloc.reading.options import Options
from boxloc.reading.units import SPELLINGS
from boxloc_node.radios.pattern import MAC, MOMENT, Pattern
from boxloc_node.radios.shapes import LONGEST_SAMPLE, commonest_shape

SAMPLED_LINES = 2_000
STAMP = re.compile(
    r"\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?|\d+\.\d{3,})(?:\] ?| -> |[ \t]+)"
)
"""What serial terminals put before each line."""
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_UNITS = "|".join(sorted([*SPELLINGS.keys() - {"in"}, "dBm", "dB", "ms"], key=len, reverse=True))
_LABELLED = re.compile(
    rf"(?<![\w.:])([^\W\d][\w/]*(?: \w+){{0,3}}(?: ?[(\[]\w+[)\]])?) ?[:=]\s*"
    rf"({MAC}|{MOMENT}|-?\d+,\d+(?![\w.,]* ?[:=])|[^\s,;|:=()\[\]{{}}]+)(?![^\s,;|)\]}}])"
    rf"(?:\s*({_UNITS})\b(?! ?[:=]))?"
)


def pattern_grid(where: str, lines: Lines, pattern: Pattern, options: Options) -> Grid:
    options.roles_found.update(pattern.roles)
    if grid := _grid(where, lines, pattern.rows, options, reads_stamp=pattern.opens_with_a_field):
        return grid
    shape = commonest_shape(islice(lines(), SAMPLED_LINES))
    number, line = next(
        ((at, line) for at, line in lines() if not shape or at == shape.rows[0][0]), (1, "")
    )
    remedy = "check the file"
    if shape:
        remedy = f"try {shape.flag(names)}" if (names := shape.labelled()) else shape.blank_offer
    raise InputError(
        f"{where}, line {number}: {quoted(trim(line))} does not have the shape of --pattern, and "
        f"nor has any other line; {remedy}"
    )


def labelled_grid(where: str, lines: Lines, options: Options) -> Grid | None:
    """For lines such as `from: 5A, Range: 2.56m`, if they are the commonest kind."""
    sample = [without_stamp(line)[1] for _, line in islice(lines(), SAMPLED_LINES)]
    kinds = Counter(frozenset(cells) for line in sample for cells in _labelled(line))
    if 4 * kinds.total() < sum(bool(line.strip()) for line in sample) or not kinds:
        return None
    return _grid(where, lines, _labelled, options)


def without_stamp(line: str) -> tuple[str, str]:
    line = trim(_COLOURS.sub("", line))
    found = STAMP.match(line)
    return (found[1], line[found.end() :]) if found else ("", line)


def _labelled(line: str) -> list[dict[str, str]]:
    """A label that comes again begins the line's next reading."""
    pairs = _LABELLED.findall(line) if len(line) <= LONGEST_SAMPLE else []
    counts = Counter(label for label, *_ in pairs)
    shared: dict[str, str] = {}
    rows: list[dict[str, str]] = [{}]
    for label, value, unit in pairs:
        if label in rows[-1]:
            rows.append({})
        (rows[-1] if counts[label] > 1 else shared)[label] = value + unit
    return [shared | row for row in rows] if len(pairs) > 1 else []


def _grid(
    where: str,
    lines: Lines,
    parse: Callable[[str], Sequence[Mapping[str, str]]],
    options: Options,
    *,
    reads_stamp: bool = False,
) -> Grid | None:
    """None if no line parses."""
    passed_over: dict[int, str] = {}

    def records() -> Iterator[Record]:
        for number, line in lines():
            stamp, rest = without_stamp(line)
            # A pattern may have a place for the stamp, or leave it out.
            if stamp and reads_stamp and (rows := parse(trim(line))):
                stamp = ""
            else:
                rows = parse(rest)
            if rest and not rows:
                passed_over.setdefault(number, "" if passed_over else rest)
            yield from ((number, {"time": stamp, **row} if stamp else row) for row in rows)

    titles = dict.fromkeys(title for _, cells in records() for title in cells)
    if titles and passed_over:
        number, line = next(iter(passed_over.items()))
        others = counted(len(passed_over), "line")
        options.warn(
            f"{where}: passed over {others} of other shapes, such as line {number}, {quoted(line)}."
        )
    return of_records(where, records, titles) if titles else None
