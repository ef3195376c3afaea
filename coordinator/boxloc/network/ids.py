"""Ids are text: their order, how they stand in a CSV file, and how messages name them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal

from boxloc.limits import MAX_ID_LENGTH

INVISIBLE = "\x00\x1a\u200b\u200e\u200f\u2060\ufeff"
"""What editors and exporters leave round a value, besides white space."""
SHOWN_IDS = 8
SHOWN_CHARACTERS = 60

_NEEDS_GUARD = re.compile(r"'*[=+\-@#]")
_INTEGER = re.compile(r"-[0-9]+")
_FLOAT = re.compile(r"-?[0-9]{1,30}[.,][0-9]{1,30}(?:[eE]\+?[0-9]{1,2})?")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff\ufffe\uffff]")


def trim(text: str) -> str:
    while (shorter := text.strip().strip(INVISIBLE)) != text:
        text = shorter
    return text


def clean_id(text: str) -> str:
    """The id as boxloc keeps it, or a ValueError that says why there is none."""
    node = unicodedata.normalize("NFC", trim(text))
    if not node:
        raise ValueError("an id is empty")
    if len(node) > MAX_ID_LENGTH:
        raise ValueError(f"the id {quoted(node)} has more than {MAX_ID_LENGTH} characters")
    if _UNPRINTABLE.search(node):
        raise ValueError(f"the id {quoted(node)} holds a control character")
    return node


def clean_name(text: str) -> str:
    """What people call a node or a zone: any text, on one line. It may be empty."""
    name = unicodedata.normalize("NFC", trim(_UNPRINTABLE.sub(" ", text)))
    if len(name) > MAX_ID_LENGTH:
        raise ValueError(f"the name {quoted(name)} has more than {MAX_ID_LENGTH} characters")
    return name


def guard(node: str) -> str:
    """Put an apostrophe before an id that would pass for a formula or a comment."""
    return f"'{node}" if _NEEDS_GUARD.match(node) and not _INTEGER.fullmatch(node) else node


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def natural_key(node: str) -> tuple[list[str | int], str]:
    """Sorts S2 before S10."""
    pieces = re.split(r"([0-9]+)", node)
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], node


def likeness(node: str) -> str:
    """What is left of an id without case, spaces, accents, leading zeros, 0x and a final .0."""
    plain = unicodedata.normalize("NFKD", node).casefold().removeprefix("0x").removesuffix(".0")
    unpadded = re.sub(r"(?<![0-9])0+(?=[0-9])|^0+(?=[a-f])", "", plain)
    return re.sub(r"[\W_]", "", unpadded) or node


def as_whole(node: str) -> str:
    """200 for 200.0 and 2.0e+02, as numpy and pandas save a column of numbered ids."""
    if _FLOAT.fullmatch(node) and (number := Decimal(node.replace(",", "."))) == int(number):
        return str(int(number))
    return node


def spelling_among(reported: Sequence[str], known: Collection[str]) -> list[str]:
    """A radio's ids as the user's file spells them: 0x000B may be `b` there, and A0 may be `0`."""
    spellings = {likeness(node): node for node in known if node not in reported}
    ids = []
    for node in reported:
        number = node[1:] if re.fullmatch(r"[AN]\d+", node) else node
        alike = node not in known and (
            spellings.pop(likeness(node), "") or spellings.pop(number, "")
        )
        ids.append(alike or node)
    return ids


def quoted(text: str) -> str:
    """Any text from a file, safe and short enough for a message."""
    return repr(text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + "…")


def listed(names: Sequence[str], most: int = SHOWN_IDS) -> str:
    """Such as "A, B and C", or "A, B and 12 more"."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
