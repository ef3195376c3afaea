"""The sheets of an .xlsx workbook, as rows of text."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from boxloc import limits
from boxloc.errors import InputError
from boxloc.reading.text import open_bytes, too_large

Rows = Callable[[], Iterator[tuple[int, list[str]]]]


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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not use
        with _damage_reported(path):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with closing(book):
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            yield [(sheet.title, partial(_rows, sheet, path)) for sheet in visible]


def _rows(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    with _damage_reported(path):
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            yield line, [_text(cell) for cell in cells]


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
