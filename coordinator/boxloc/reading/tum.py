"""True paths as TUM files, which evo and motion-capture exports use: `time x y z qx qy qz qw`."""

from collections.abc import Collection, Generator
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import listed, quoted
from boxloc.reading.options import Options
from boxloc.reading.survey import Log, Places
from boxloc.reading.text import decode, open_bytes

COLUMNS = ("time", "x", "y", "z")
WIDTH = 8


def is_tum(path: Path, options: Options) -> bool:
    """A folder of such files, or a file whose first row is one. A pipe cannot be looked into."""
    if path.is_dir():
        return any(is_tum(file, options) for file in _files_in(path))
    if not path.is_file() or "x" in options.columns or path.suffix.lower() == ".xlsx":
        return False
    with closing(_lines(path, options)) as lines:
        _, first = next(lines, (0, ""))
    return (row := _numbers(first)) is not None and abs(np.linalg.norm(row[4:]) - 1) < 0.01


def read_tum(path: Path, log: Log, anchors: Collection[str], options: Options) -> Places:
    ids, rows = list[str](), list[list[float]]()
    for file in _files_in(path) if path.is_dir() else [path]:
        node, own = _whose(file, log, anchors, is_alone=file == path), _rows(file, options)
        options.note(str(file), f"a TUM file, of {node}")
        ids += [node] * len(own)
        rows += own
    columns = dict(zip(COLUMNS, np.reshape(rows, (-1, WIDTH)).T, strict=False))
    return Places(str(path), ids, columns, dict.fromkeys("xyz", "m"))


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in (".txt", ".tum"))


def _whose(file: Path, log: Log, anchors: Collection[str], *, is_alone: bool) -> str:
    """The node that it is named after, or else the only one that it can be of."""
    if (stem := unquote(file.stem)) in log.ids:
        return stem
    a, b = np.hstack([[one.a, one.b] for one in (log.readings, *log.others)])
    codes: list[int] = [code for code in np.union1d(a, b).tolist() if log.ids[code] not in anchors]
    in_all = [code for code in codes if code in (a[0], b[0]) and ((a == code) | (b == code)).all()]
    if is_alone and len(likely := in_all or codes) == 1:
        return log.ids[likely[0]]
    raise InputError(
        f"{file}: a TUM file does not say whose path it is; name it after the node, as in ID.txt, "
        "or give --truth a folder of such files. The nodes are "
        + listed([log.ids[code] for code in codes])
    )


def _rows(file: Path, options: Options) -> list[list[float]]:
    rows, skipped = [], 0
    for number, line in _lines(file, options):
        if (row := _numbers(line)) is not None:
            rows.append(row)
        elif options.skip_bad_rows:
            skipped += 1
        else:
            raise InputError(
                f"{file}, line {number}: {quoted(line.strip())} is not the 8 numbers "
                "`time x y z qx qy qz qw`; correct the row, or add --skip-bad-rows"
            )
    if skipped:
        options.warn(f"{file}: left out {skipped:,} rows that are not 8 numbers.")
    return rows


def _lines(path: Path, options: Options) -> Generator[tuple[int, str], None, None]:
    """With their numbers, and without comments."""
    with open_bytes(path) as file, decode(file, path, options) as text:
        for number, line in enumerate(text, start=1):
            if line.strip(" \t\r\n,") and not line.lstrip().startswith("#"):
                yield number, line


def _numbers(line: str) -> list[float] | None:
    """NaN passes, since motion capture writes it while it has lost the body."""
    try:
        row = [float(cell) for cell in line.replace(",", " ").split()]
    except ValueError:
        return None
    return (
        row if len(row) == WIDTH and not any(abs(one) > limits.MAX_METRES for one in row) else None
    )
