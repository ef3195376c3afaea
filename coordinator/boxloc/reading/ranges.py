"""A file of readings: a list with a row for each, or a matrix."""

from pathlib import Path

import numpy as np

from boxloc.errors import InputError
from boxloc.network.links import Readings
from boxloc.reading.grids import open_grids
from boxloc.reading.headers import Layout
from boxloc.reading.locating import assume_header, find_header
from boxloc.reading.matrix import read_matrix
from boxloc.reading.options import Options
from boxloc.reading.survey import Log
from boxloc.reading.table import Table, read_table
from boxloc.reading.units import in_metres

RANGES = Layout(
    "ranges",
    forms=(("a", "b", "distance"), ("a", "b", "rssi")),
    extras=("sigma", "variance", "unit"),
    unnamed=(("a", "b", "distance"),),
)


def read_ranges(path: Path, unit: str | None, options: Options, first_id: int = 1) -> Log:
    """`first_id` is what the first row of a matrix without labels is called."""
    with open_grids(path, options) as grids:
        found = find_header(grids, RANGES, options)
        table = None if found else read_matrix(grids, unit, first_id, options)
        if table is None:
            found = found or assume_header(grids, RANGES, options)
            table = read_table(found, RANGES, options, unit)
    return log_of(table, unit, options)


def log_of(table: Table, unit: str | None, options: Options) -> Log:
    """Check the rows, and bring them to metres."""
    table = _without_impossible_rows(table, options)
    a, b, numbers = table.codes["a"], table.codes["b"], table.numbers
    if "rssi" in numbers:  # a spread beside them is in dB, which [rssi] sigma_db states
        readings = Readings(a, b, numbers["rssi"], np.full(len(a), np.nan))
        return Log(table.where, table.ids, readings, is_rssi=True)
    stated = table.units.get("distance")
    if stated and unit and stated != unit:
        raise InputError(
            f"{table.where}: the file says that distances are in {stated}, but --units or "
            f"network.toml says {unit}; remove the one that is wrong"
        )
    unit = stated or unit
    sigma = np.full(len(a), np.nan)
    if "sigma" in numbers:
        sigma = in_metres(numbers["sigma"], table.units.get("sigma", unit))
    elif "variance" in numbers:
        sigma = in_metres(np.sqrt(numbers["variance"]), table.units.get("variance", unit))
    sigma[sigma == 0] = np.nan  # the spread of a single reading, not a perfect range
    return Log(table.where, table.ids, Readings(a, b, in_metres(numbers["distance"], unit), sigma))


def _without_impossible_rows(table: Table, options: Options) -> Table:
    to_itself = table.codes["a"] == table.codes["b"]
    table = table.without(to_itself, "{node} is ranged to itself", options)
    for role in ("sigma", "variance"):
        if role in table.numbers:
            table = table.without(table.numbers[role] < 0, f"{role} is negative", options)
    return table
