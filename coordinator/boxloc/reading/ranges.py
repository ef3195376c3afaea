"""A table of readings, in whichever layout it turns out to have."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc import limits
from boxloc.errors import InputError
from boxloc.network.ids import listed
from boxloc.reading.columns import DECIBELS
from boxloc.reading.layouts.interpretation import Interpretation
from boxloc.reading.layouts.line_logs import interpret_text
from boxloc.reading.layouts.marks import is_no_reading
from boxloc.reading.layouts.roles import Known
from boxloc.reading.layouts.square import read_square
from boxloc.reading.numbering import with_own_tags
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.survey import Log
from boxloc.reading.table import Table, read_table
from boxloc.reading.units import in_metres
from boxloc_core.model.kinds.rssi import PathLoss
from boxloc_core.model.measurements import Measurements


def read_ranges(path: Path, known: Known, options: Options) -> Log:
    with open_grids(path, options, ("distance", "rssi")) as grids:
        chosen = interpret_text(grids, known, options)
        if not isinstance(chosen, Interpretation):
            first_id = 0 if "0" in known.places else 1
            return log_of(read_square(chosen, known.unit, first_id, options), known, options)
        table = read_table(chosen, options, known.unit)
    # A model with a p0 near or above 0 is of some other scale than dBm.
    if chosen.value_role != "rssi" or not known.path_loss or known.path_loss.p0 < DECIBELS[1]:
        table = _without_marks(table, chosen, options)
    tags = chosen.column("a")
    says_tag = (
        bool(tags and re.search("tag|mobile|rover", tags.title.name)) or chosen.layout != "list"
    )
    table, tag_ids = with_own_tags(table, known, options, says_tag=says_tag)
    return replace(log_of(table, known, options), column_ids=chosen.column_ids, tag_ids=tag_ids)


def log_of(table: Table, known: Known, options: Options) -> Log:
    """Check the rows, and bring them to metres."""
    table = _without_impossible_rows(table, options)
    a, b, numbers = table.codes["a"], table.codes["b"], table.numbers
    sigma, time = np.full(len(a), np.nan), numbers.get("time")
    if "rssi" in numbers:  # a spread beside them is in dB, which [rssi] sigma_db states
        kind = _path_loss(table, known)
        return Log(table.where, table.ids, Measurements(a, b, numbers["rssi"], sigma, time, kind))
    stated, unit = table.units.get("distance"), known.unit
    if stated and unit and stated != unit:
        raise InputError(
            f"{table.where}: the file says that distances are in {stated}, but --units or "
            f"network.toml says {unit}; remove the one that is wrong"
        )
    unit = stated or unit
    if "sigma" in numbers:
        sigma = in_metres(numbers["sigma"], table.units.get("sigma", unit))
    elif "variance" in numbers:
        sigma = in_metres(np.sqrt(numbers["variance"]), table.units.get("variance", unit))
    sigma[sigma == 0] = np.nan  # the spread of a single reading, not a perfect range
    readings = Measurements(a, b, in_metres(numbers["distance"], unit), sigma, time)
    return Log(table.where, table.ids, readings, unit=unit or "m", states_unit=bool(stated))


def _path_loss(table: Table, known: Known) -> PathLoss:
    if (model := known.path_loss) is None:
        raise InputError(
            f"{table.where} holds signal strengths, which need a model to become distances; put an "
            "[rssi] table with p0 (dBm at 1 m), exponent and sigma_db in a network.toml, and name "
            "that file's folder as NETWORK"
        )
    decades = np.abs(model.p0 - table.numbers["rssi"]) / (10 * model.exponent)
    if decades.max(initial=0) > np.log10(limits.MAX_METRES):
        worst = table.numbers["rssi"][decades.argmax()]
        raise InputError(f"{table.where}: an rssi of {worst:g} is no signal strength; give dBm")
    return model


def _without_marks(table: Table, chosen: Interpretation, options: Options) -> Table:
    role = chosen.value_role
    values = table.numbers[role]
    marked = is_no_reading(values, role, is_list=chosen.layout == "list")
    if role == "rssi" and len(values) and marked.all():
        raise InputError(
            f"{table.where}, line {table.lines[0]}: an rssi of {values[0]:g} is no signal "
            "strength, and nor is any other here; give dBm, which are negative"
        )
    if marked.any():
        marks = listed([f"{mark:.10g}" for mark in np.unique(values[marked])], 4)
        options.note(table.where, f"taken as no reading: {marks}")
    return table.only(~marked)


def _without_impossible_rows(table: Table, options: Options) -> Table:
    to_itself = table.codes["a"] == table.codes["b"]
    table = table.without(to_itself, "{node} is ranged to itself", options)
    for role in ("sigma", "variance"):
        if role in table.numbers:
            table = table.without(table.numbers[role] < 0, f"{role} is negative", options)
    return table
