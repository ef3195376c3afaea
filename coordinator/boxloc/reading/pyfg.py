"""PyFactorGraph's text format, for networks that stand still."""

import math
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.limits import MAX_METRES
from boxloc.network.ids import quoted, trim
from boxloc.reading.layouts.roles import Known
from boxloc.reading.options import Options
from boxloc.reading.places import places_of
from boxloc.reading.ranges import log_of
from boxloc.reading.rows import BadRows
from boxloc.reading.site import PyfgLegend, SiteSettings
from boxloc.reading.survey import Places, Survey
from boxloc.reading.table import IdCodes, Table
from boxloc.reading.text import decode, open_bytes

# What follows each keyword. A prior's covariance is its upper triangle, row by row.
FIELDS = {
    "VERTEX_XY": ("id", "x", "y"),
    "VERTEX_XYZ": ("id", "x", "y", "z"),
    "VERTEX_XY:PRIOR": ("time", "id", "x", "y", "cxx", "cxy", "cyy"),
    "VERTEX_XYZ:PRIOR": ("time", "id", "x", "y", "z", "cxx", "cxy", "cxz", "cyy", "cyz", "czz"),
    "EDGE_RANGE": ("time", "a", "b", "distance", "variance"),
}
ID_FIELDS = ("id", "a", "b")
MOVING = ("VERTEX_SE", "EDGE_SE")


def is_pyfg(path: Path) -> bool:
    return path.suffix.lower() == ".pyfg"


def settings_beside(path: Path) -> Path:
    """The format has no place for the user's ids or an area, so they stand in a file beside it."""
    return path.with_name(path.name + ".toml")


def read_pyfg(path: Path, unit: str | None, legend: PyfgLegend, options: Options) -> Survey:
    tables = _read_tables(path, legend, options)
    in_2d, in_3d = (tables.keys() & {f"VERTEX_{a}", f"VERTEX_{a}:PRIOR"} for a in ("XY", "XYZ"))
    if in_2d and in_3d:
        line = max(min(tables[key].lines[0] for key in keys) for keys in (in_2d, in_3d))
        raise InputError(f"{path}, line {line}: XY and XYZ are mixed; use one of them throughout")
    vertex = "VERTEX_XYZ" if in_3d else "VERTEX_XY"
    edges = tables.get("EDGE_RANGE") or _table(path, "EDGE_RANGE", array("d"), [])
    if not tables:
        raise InputError(f"{path}, line 1: the file is empty; it needs EDGE_RANGE lines")
    truth = places_of(tables[vertex], options) if vertex in tables else None
    priors = tables.get(f"{vertex}:PRIOR")
    return Survey(
        name=path.stem,
        log=log_of(edges, Known(unit=unit), options),
        anchors=_anchors(priors, options) if priors else None,
        truth=truth,
        site=SiteSettings(dim=3 if in_3d else 2),
        roster=truth.ids if truth else None,
    )


def _read_tables(path: Path, legend: PyfgLegend, options: Options) -> dict[str, Table]:
    """A table for each keyword that the file uses."""
    records: dict[str, array[float]] = defaultdict(lambda: array("d"))
    codes, bad_rows = IdCodes(str(path)), BadRows(str(path), options)
    with open_bytes(path) as file, decode(file, path, options) as text:
        for line, content in enumerate(text, start=1):
            keyword, *cells = trim(content).split() or ["#"]
            keyword = keyword.upper()
            if keyword.startswith(MOVING):
                raise InputError(
                    f"{path}, line {line}: {quoted(keyword)} describes something that moves or "
                    f"turns, and boxloc locates static networks; keep to {', '.join(FIELDS)}"
                )
            try:
                if not keyword.startswith("#"):
                    values = _values(keyword, cells, codes)
                    records[keyword].extend([line, *values])
            except InputError:
                raise
            except ValueError as error:
                bad_rows.add(line, str(error))
    bad_rows.report()
    ids = [legend.ids.get(name, name) for name in codes.ids]
    if len(set(ids)) < len(ids):
        raise InputError(
            f"{settings_beside(path)} gives an id that {path.name} uses as a name too; list every "
            "name under [pyfg.ids]"
        )
    tables = {key: _table(path, key, values, ids) for key, values in records.items()}
    for table in tables.values():
        for role in table.numbers.keys() & {"variance", "cxx", "cyy", "czz"}:
            placeholder = legend.unknown_variance if role == "variance" else legend.exact_variance
            table.numbers[role][table.numbers[role] == placeholder] = 0
    return tables


def _values(keyword: str, cells: list[str], codes: IdCodes) -> list[float]:
    if keyword not in FIELDS:
        raise ValueError(f"{quoted(keyword)} is none of {', '.join(FIELDS)}")
    fields = FIELDS[keyword]
    if len(cells) != len(fields):
        raise ValueError(f"{keyword} takes {' '.join(fields)}, but {len(cells)} values follow")
    may_be_unknown = "time" not in fields  # a vertex's true position
    return [
        codes[cell] if field in ID_FIELDS else _number(field, cell, may_be_unknown)
        for field, cell in zip(fields, cells, strict=True)
    ]


def _number(field: str, cell: str, may_be_unknown: bool) -> float:
    try:
        value = float(cell)
    except ValueError:
        raise ValueError(f"{field} is {quoted(cell)}, not a number with a decimal point") from None
    if field == "time" or abs(value) <= MAX_METRES or (may_be_unknown and math.isnan(value)):
        return value
    raise ValueError(f"{field} is {quoted(cell)}, which is no length")


def _table(path: Path, keyword: str, records: "array[float]", ids: list[str]) -> Table:
    fields = FIELDS[keyword]
    lines, *columns = np.array(records).reshape(-1, 1 + len(fields)).T
    numbers = dict(zip(fields, columns, strict=True))
    numbers.pop("time", None)
    codes = {field: numbers.pop(field).astype(np.int64) for field in ID_FIELDS if field in numbers}
    return Table(str(path), lines.astype(np.int64), ids, codes, numbers, {})


def _anchors(priors: Table, options: Options) -> Places:
    """An anchor has one sigma, so that of the prior's least certain axis is taken."""
    axes = [axis for axis in "xyz" if axis in priors.numbers]
    variances = np.array([priors.numbers[f"c{axis}{axis}"] for axis in axes])
    numbers = {axis: priors.numbers[axis] for axis in axes}
    numbers["sigma"] = np.sqrt(np.abs(variances).max(axis=0))
    table = Table(priors.where, priors.lines, priors.ids, priors.codes, numbers, {})
    negative = variances.min(axis=0) < 0
    return places_of(table.without(negative, "a variance is negative", options), options)
