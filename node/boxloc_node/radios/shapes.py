"""The commonest shape among some text lines, from which a `--pattern` can be offered."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from boxloc_core.units import METRES
from boxloc_node.radios.pattern import MAC, MOMENT

LONGEST_SAMPLE = 1_000
_TOKEN = re.compile(
    rf"({MAC}|{MOMENT}(?!:)|(?<![\w.])-?\d+(?:\.\d+)?(?=(?:{'|'.join(METRES)}|ms|dBm)\b)"
    r"|(?:(?<!\w)-(?=\d))?\w+(?:(?:[.-]|(?<=\d[eE])\+)\w+)*)"
)
_LABELS = {
    "distance": re.compile(r"(?i)\b(?:range|distance|dist|rng)(?:_?([cm]?m))?\W*$"),
    "b": re.compile(r"(?i)\b(?:from|anchor|an|beacon|peer|bssid|responder)(?:_?id)?\W*$"),
    "a": re.compile(r"(?i)\b(?:tag|initiator)(?:_?id)?\W*$"),
}


class LineShape(NamedTuple):
    literals: list[str]
    """Before, between and after the fields."""
    rows: list[tuple[int, list[str]]]
    """The number of each line of this shape, and its fields."""
    marks: frozenset[str]
    """The punctuation between its words."""

    def flag(self, names: Mapping[int, str]) -> str:
        """`names` are by the field's place."""
        texts = [one.replace("{", "{{").replace("}", "}}") for one in self.literals]
        fields = [f"{{{names.get(place, '')}}}" for place in range(len(texts) - 1)]
        text = "".join(one + field for one, field in zip(texts, [*fields, ""], strict=True))
        return f"--pattern {shlex.quote(text)}"

    @property
    def blank_offer(self) -> str:
        return (
            f"start from {self.flag({})}, and write b in the braces that stand for the anchor's "
            "id, and distance in those for the range"
        )

    def labelled(self) -> dict[int, str]:
        """The names that the words before the fields give, if they are clear and enough."""
        names = {
            place: "_".join(filter(None, [role, *found.groups()])).lower()
            for place, literal in enumerate(self.literals[:-1])
            for role, label in _LABELS.items()
            if (found := label.search(literal))
        }
        roles = sorted(name.partition("_")[0] for name in names.values())
        return names if roles in (["b", "distance"], ["a", "b", "distance"]) else {}


def commonest_shape(lines: Iterable[tuple[int, str]]) -> LineShape | None:
    """A word that never changes belongs to the shape. None if no line holds two fields."""
    by_gaps = defaultdict[tuple[str, ...], list[tuple[int, list[str]]]](list)
    for number, line in lines:
        line = " ".join(line.split())
        if len(line) <= LONGEST_SAMPLE and line.isprintable() and re.search(r"\d", line):
            parts = _TOKEN.split(line)
            by_gaps[tuple(gap.strip() for gap in parts[::2])].append((number, parts))
    rows = max(by_gaps.values(), key=len, default=[(0, [""])])
    first, literals, places = rows[0][1], [""], []
    for place, text in enumerate(first):
        is_word = not re.search(r"\d", text) and all(row[place] == text for _, row in rows)
        if place % 2 and not is_word:
            places.append(place)
            literals.append("")
        else:
            literals[-1] += text
    fields = [(number, [row[place] for place in places]) for number, row in rows]
    marks = frozenset("".join(first[::2])) - {" "}
    return LineShape(literals, fields, marks) if len(places) > 1 else None
