"""The sheets of an .xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from boxloc import limits
from boxloc.errors import InputError
from boxloc.reading.text import open_bytes, too_large

Rows = Callable[[], Iterator[tuple[int, list[str]]]]

UNSAVED = "(a formula with no saved value)"
"""Stands for such a cell. Programs that write workbooks often leave the sums to the spreadsheet."""
_UNSAVED_CELL = re.compile(rb"(?:</f>|<f [^>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    b' conformance="strict"': b"",
}
"""For the cells' values, Strict OOXML differs from the usual kind only in these."""


def unsaved_formula(where: str) -> InputError:
    return InputError(
        f"{where}: a cell holds a formula but no saved value; open the workbook in a spreadsheet "
        "program, and save it again"
    )


def is_workbook(file: BinaryIO) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
    finally:
        file.seek(0)


def sheet_names(path: Path) -> list[str]:
    """Empty if this is no workbook."""
    if not path.is_file():
        return []
    with open_bytes(path) as file:
        if not is_workbook(file):
            return []
        with open_sheets(file, path) as sheets:
            return [name for name, _ in sheets]


@contextmanager
def open_sheets(file: BinaryIO, path: Path) -> Iterator[list[tuple[str, Rows]]]:
    import openpyxl

    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_FILE_BYTES:
            raise too_large(path, f"{limits.MAX_FILE_BYTES >> 20:,} MiB unpacked")
        with _damage_reported(path):
            is_strict = any(name in archive.read("xl/workbook.xml") for name in _STRICT_NAMES)
            file = _transitional(archive) if is_strict else file
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            has_unsaved = any(_UNSAVED_CELL.search(archive.read(name)) for name in sheets)
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not use
        with _damage_reported(path):
            books = [
                stack.enter_context(
                    closing(openpyxl.load_workbook(file, read_only=True, data_only=values))
                )
                for values in ((True, False) if has_unsaved else (True,))
            ]
        visible = [sheet.title for sheet in books[0].worksheets if sheet.sheet_state == "visible"]
        yield [(name, partial(_rows, [book[name] for book in books], path)) for name in visible]


def _transitional(archive: zipfile.ZipFile) -> BinaryIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as converted:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _STRICT_NAMES.items():
                content = content.replace(strict, usual)
            converted.writestr(name, content)
    return copy


def _rows(views: list[Any], path: Path) -> Iterator[tuple[int, list[str]]]:
    """`views` are the sheet's values and, if some are not saved, its formulas."""
    for sheet in views:
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    with _damage_reported(path):
        rows = zip(*(sheet.iter_rows() for sheet in views), strict=True)
        for line, (cells, *formulas) in enumerate(rows, start=1):
            texts = [_text(cell) for cell in cells]
            for place, formula in enumerate(formulas[0] if formulas else ()):
                if formula.data_type == "f" and not texts[place] and cells[place].data_type == "n":
                    texts[place] = UNSAVED
            yield line, texts


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int or (type(value) is float and value.is_integer()):
        shown = cell.number_format or ""
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)  # 7 shown as 007
    return "" if value is None else str(value)


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InputError(f"{path}: the workbook is damaged; save it again, or as CSV") from error
