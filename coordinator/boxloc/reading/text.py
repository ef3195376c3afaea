"""From a file's bytes to its lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import quoted
from boxloc.reading.options import Options

HEAD_ROWS = 100
"""How far down a file its header may stand."""
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
AS_TABLE = "save the table as CSV or JSON"
NOT_TEXT = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"PK\x03\x04": "is an archive or a workbook; unpack it, or save it as .xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"#ROSBAG V": "is a ROS bag; give it as NETWORK, with a name that ends in .bag",
    b"\x89MCAP0": "is an MCAP file; give it as NETWORK, with a name that ends in .mcap",
    b"SQLite format 3\0": "is a database; give a ROS 2 bag as NETWORK, and other tables as CSV",
    b"\x28\xb5\x2f\xfd": "is compressed; unpack it with zstd, or name its ROS 2 bag's folder",
    **dict.fromkeys((b"\xfd7zXZ", b"BZh91AY", b"7z\xbc\xaf"), "is compressed; unpack it first"),
    **{
        mark: f"is {kind}; {AS_TABLE}"
        for mark, kind in {
            b"\x93NUMPY": "a binary file of numpy's",
            b"MATLAB 5": "a binary file of MATLAB's",
            b"MATLAB 7": "a binary file of MATLAB's",
            b"\x89HDF": "a binary HDF5 file",
            b"PAR1\x15": "a binary Parquet file",
            b"ARROW1\0": "a binary Arrow or Feather file",
            b"\x80\x04\x95": "a binary pickle",
            b"\x80\x05\x95": "a binary pickle",
            b"%PDF-": "a binary PDF document",
        }.items()
    },
}
CONTROL_SHARE = 0.04
"""Text has next to no control characters, and random bytes have 10 %."""
FEWEST_CONTROLS = 4
LATIN_CODE_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman")
OTHER_CODE_PAGES = (
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950"),
)
SAMPLED_WORDS = 2000
SYMBOLS = "°±µ²€§–—‘’“”\xa0"  # noqa: RUF001
JSON_START = re.compile(r'\s*(?:\{\s*"|\[\s*[{\[])')

_CONTROL = re.compile(r"[\x00-\x07\x0e-\x19\x1c-\x1f\x7f]")
_FOREIGN_WORD = re.compile(rb"[\x40-\xff]{1,200}")
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|^[\x80-\xff]{3}")


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """A file that can be read more than once, even if `path` is a pipe."""
    try:
        with path.open("rb") as file:
            source = file if path.is_file() else _drained(file)
            if source.seek(0, io.SEEK_END) > limits.MAX_FILE_BYTES:
                raise too_large(path, f"{limits.MAX_FILE_BYTES >> 20:,} MiB")
            source.seek(0)
            yield source
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def too_large(where: object, limit: str) -> InputError:
    remedy = "split the site, or keep fewer readings of each link"
    return InputError(f"{where}: over the limit of {limit}; {remedy}")


def decode(file: BinaryIO, path: Path, options: Options) -> io.TextIOWrapper:
    """The file as text, once all of it is known to decode and to be within the limits."""
    declared = _marked_encoding(file, path)
    if _is_binary(file, declared or "latin-1"):
        raise InputError(
            f"{path}: is a binary file, not text; {AS_TABLE}. If a radio sent it, name the "
            "radio's kind with --layout"
        )
    candidates = [declared] if declared else ["utf-8", options.encoding]
    for encoding in candidates:
        text = io.TextIOWrapper(file, encoding or _guess_code_page(file, path, options))
        try:
            _check_size(text, path)
        except UnicodeError:
            text.detach()
        else:
            return text
    raise InputError(
        f"{path}: is not valid {text.encoding}; save it as UTF-8, or name its code page with "
        "--encoding"
    )


def read_text(path: Path, options: Options) -> str:
    """A whole file of settings."""
    with open_bytes(path) as file, decode(file, path, options) as decoded:
        text = decoded.read(limits.MAX_LINE_BYTES + 1)
    if len(text) > limits.MAX_LINE_BYTES:
        raise InputError(f"{path}: is too long for a file of settings; check the path")
    return text


def _drained(pipe: BinaryIO) -> BinaryIO:
    copy = io.BytesIO()
    while copy.tell() <= limits.MAX_FILE_BYTES and (chunk := pipe.read(limits.MAX_LINE_BYTES)):
        copy.write(chunk)
    return copy


def _marked_encoding(file: BinaryIO, path: Path) -> str | None:
    start = file.read(4096)
    for mark, problem in NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{path}: {problem}")
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of every digit and comma.
    start = start.rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_binary(file: BinaryIO, encoding: str) -> bool:
    """A logger that lost its power leaves long runs of zeros, in text too."""
    file.seek(0)
    start = file.read(1 << 16).decode(encoding, "ignore")
    written = re.sub("^\0+|\0{64,}", "", start.rstrip("\0"))
    return len(_CONTROL.findall(written)) >= max(CONTROL_SHARE * len(written), FEWEST_CONTROLS)


def _check_size(text: io.TextIOWrapper, path: Path) -> None:
    text.seek(0)
    is_json = JSON_START.match(text.read(100))  # It is often saved as one line.
    text.seek(0)
    rows = unbroken = 0
    while chunk := text.read(limits.MAX_LINE_BYTES // 2):
        rows += chunk.count("\n") - chunk.count("\n\n")
        unbroken = len(chunk) - chunk.rfind("\n") - 1 if "\n" in chunk else unbroken + len(chunk)
        if rows > limits.MAX_ROWS + HEAD_ROWS:
            raise too_large(path, f"{limits.MAX_ROWS:,} rows")
        if unbroken >= limits.MAX_LINE_BYTES and not is_json:
            raise InputError(f"{path}, line {rows + 1}: is over 1 MiB long; is this a table?")
    text.seek(0)


def _guess_code_page(file: BinaryIO, path: Path, options: Options) -> str:
    """A guess is never silent: the warning shows a word as it was read."""
    words = _foreign_words(file)
    encoding = None
    if any(map(_NOT_LATIN.search, words)):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=list(OTHER_CODE_PAGES)).best()
        encoding = best.encoding if best else None
    elif unicode := [word.decode() for word in words if _is_utf8(word)]:
        raise InputError(
            f"{path}: mixes UTF-8, as in {quoted(unicode[0])}, with another encoding; save all of "
            "it as UTF-8, or name one code page with --encoding"
        )
    # Statistics cannot tell Latin code pages apart from a few names, but spelling mostly can.
    encoding = encoding or min(LATIN_CODE_PAGES, key=lambda page: _oddities(words, page))
    example = quoted(b"".join(words[:1]).decode(encoding, "replace"))
    options.warn(
        f"{path} is not Unicode, and was read as {encoding}, which gives {example}. If that is "
        "misspelt, name the code page with --encoding."
    )
    return encoding


def _foreign_words(file: BinaryIO) -> list[bytes]:
    file.seek(0)
    words: dict[bytes, None] = {}
    while len(words) < SAMPLED_WORDS and (chunk := file.read(limits.MAX_LINE_BYTES)):
        if not chunk.isascii():
            found = _FOREIGN_WORD.findall(chunk)
            words.update((word, None) for word in found if not word.isascii())
    return list(words)[:SAMPLED_WORDS]


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")


def _oddities(words: list[bytes], code_page: str) -> int:
    """Count what no word should hold: stray signs, and accented capitals among small letters."""
    count = 0
    for word in words:
        text = word.decode(code_page, "replace")
        for index, letter in enumerate(text):
            if not letter.isascii() and letter not in SYMBOLS:
                misplaced = letter.isupper() and index > 0 and not text.isupper()
                count += misplaced or not letter.isalpha()
    return count
