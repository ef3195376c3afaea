"""Which file holds what, in a folder or a workbook."""

import difflib
import json
from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.zones import ZONES_FILE
from boxloc.reading.options import Options
from boxloc.reading.other_tables import OTHER_TABLES
from boxloc.reading.radio_logs import radio_of
from boxloc.reading.workbook import sheet_names

READINGS = ("ranges", *OTHER_TABLES)
TABLES = (*READINGS, "anchors", "heights", "truth", "delays", "bodies", "nodes")
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
SITE_FILE = "network.toml"
SAVED_INPUT = "input"
"""Where a run's output folder keeps the network."""
MANIFEST = "run.json"


def files_in_folder(folder: Path) -> dict[str, Path]:
    """The files by kind: those of `TABLES`, "site" and "zones"."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check the path") from None
    files: dict[str, Path] = {}
    for path in entries:
        kind = kind_of(path)
        if kind in files:
            raise InputError(
                f"{folder} holds both {files[kind].name} and {path.name}; move one away, or name "
                "the files with --ranges and --anchors in place of the folder"
            )
        if kind:
            files[kind] = path
    for path in entries:  # Beside a table of the same name, it is more likely that table's source.
        if path.stem.lower() in TABLES and path.suffix.lower() in JSON_SUFFIXES:
            files.setdefault(path.stem.lower(), path)
    if files.keys().isdisjoint(READINGS) and (folder / SAVED_INPUT / SITE_FILE).is_file():
        # A survey's findings replace what it was given. Another run's delays were only fitted.
        return files_in_folder(folder / SAVED_INPUT) | (files if is_survey(folder) else {})
    return files


def is_survey(folder: Path) -> bool:
    try:
        return "anchors.csv" in json.loads((folder / MANIFEST).read_bytes())["files"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def warn_of_misnamed_files(folder: Path, files: dict[str, Path], options: Options) -> None:
    """A folder with anchor.csv would otherwise give a map without anchors."""
    wanted = {kind: f"{kind}.csv" for kind in TABLES[:-1]} | {"site": SITE_FILE}
    stems = {name.partition(".")[0]: name for kind, name in wanted.items() if kind not in files}
    for path in sorted(set(folder.iterdir()) - set(files.values())):
        stem = path.name.lower().partition(".")[0]
        near = [name for name in stems if name.rstrip("s") in stem]
        near = near or difflib.get_close_matches(stem, stems, n=1, cutoff=0.8)
        if near and path.suffix.lower() in (*SUFFIXES, ".toml", ".xls") and not kind_of(path):
            options.warn(f"{path} was not read. If it should be, call it {stems[near[0]]}.")


def radio_logs_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if not kind_of(path) and _is_radio_log(path)]


def _is_radio_log(path: Path) -> bool:
    try:
        return radio_of(path) is not None
    except InputError:  # Too large, or not ours to read.
        return False


def files_in_workbook(path: Path) -> dict[str, Path]:
    """It holds what it has a sheet of that name for, and the ranges if that is no readings."""
    sheets = {name.strip().lower() for name in sheet_names(path)}
    sheets |= {"ranges"} if sheets.isdisjoint(READINGS) else set()
    return {kind: path for kind in TABLES if kind in sheets}


def kind_of(path: Path) -> str | None:
    if path.name.lower() == SITE_FILE:
        return "site"
    if path.name.lower() == ZONES_FILE:
        return "zones"
    stem = path.stem.lower()
    return stem if stem in TABLES and path.suffix.lower() in SUFFIXES else None
