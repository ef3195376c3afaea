"""Moving an anchor, in its file's own columns, units and notation."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.editing.cells import with_cells
from boxloc.editing.draft import Draft, UnsafeEditError, editing
from boxloc.editing.settings import with_setting
from boxloc.errors import InputError
from boxloc.network import geodesy
from boxloc.network.ids import quoted, spelling_among
from boxloc.reading.layouts.points import ANCHORS, interpret_points
from boxloc.reading.live_site import SiteSource
from boxloc.reading.notation import choose_notation
from boxloc.reading.numerals import split_unit
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.table import read_table
from boxloc.reading.units import in_metres
from boxloc.site.events import spelt_place

DECIMALS = {"mm": 0, "cm": 1, "in": 1, "km": 6, "yd": 4}
"""Else two. Never three, which could pass for thousands."""


def move_anchor(source: SiteSource, node: str, place: Sequence[float], sigma: float = 0.0) -> Path:
    """To metres in the site's frame. If the file has sigmas, its own is raised to `sigma`."""
    with editing(f"put {node!r} at {spelt_place(place)} (in metres) in the anchors' file"):
        draft = Draft(source, "anchors")
        site = draft.site
        if draft.origin is None:
            raise UnsafeEditError("the anchors' places come from the radios, and from no file")
        [node] = spelling_among([node], site.ids)
        if node not in site.numbers or len(place) != site.dim:
            raise InputError(f"Name an anchor of {draft.origin}, and give {site.dim} coordinates")
        number, anchors, sigmas = site.numbers[node], site.anchors.copy(), site.anchor_sigma.copy()
        anchors[number] = place
        values = dict(zip("xyz", place, strict=False))
        if site.geo_origin:
            [degrees] = geodesy.to_degrees(np.array([place]), site.geo_origin).tolist()
            values |= dict(zip(("lat", "lon"), degrees, strict=True))
        if sigma > sigmas[number]:
            values["sigma"] = sigma
        text, roles = _moved(draft, draft.origin, node, values)
        sigmas[number] = sigma if "sigma" in roles else sigmas[number]
        if "lat" in roles and site.geo_origin and not draft.has_origin:
            # The frame hangs on the first anchor, and would take the zones along with it.
            settings = Draft(source, "site")
            settings.save(with_setting(settings, "origin", [*site.geo_origin]), site)
        return draft.save(text, replace(site, anchors=anchors, anchor_sigma=sigmas))


def _moved(draft: Draft, path: Path, node: str, values: dict[str, float]) -> tuple[str, set[str]]:
    """The new text, and the roles that the file has a column for."""
    options = Options()
    with open_grids(path, options) as grids:
        chosen = interpret_points(grids, ANCHORS, options)[0]
        table, grid = read_table(chosen, options, draft.unit, gaps=True), chosen.block.grid
        rows = dict(grid.rows())
    places = {role: column.place for role in values if (column := chosen.column(role))}
    if node not in table.ids or not grid.delimiter:
        raise UnsafeEditError(f"{path} has no row that is clearly {quoted(node)}")
    rows = {line: rows[line] + [""] * chosen.block.width for line in table.lines.tolist()}
    numbers = [(line, cells[place]) for line, cells in rows.items() for place in places.values()]
    usual = table.units.get("x", draft.unit)
    mark, changes = choose_notation(grid, numbers, usual, options).decimal, []
    for line in table.lines[table.codes["id"] == table.ids.index(node)].tolist():
        cells, new = rows[line], {}
        for role, place in places.items():
            unit = table.units.get(role, usual) or "m"
            new[place] = _spelt(role, values[role], unit, cells[place]).replace(".", mark)
        changes.append(((line, cells[: -chosen.block.width]), new))
    return with_cells(draft.text, grid.delimiter, changes), set(places)


def _spelt(role: str, value: float, unit: str, before: str) -> str:
    if role in ("lat", "lon"):
        return f"{value:.8f}"
    digits = f"{value / in_metres(1.0, unit):.{DECIMALS.get(unit, 2)}f}"
    gap = " " if " " in before.strip() else ""
    return digits + gap + unit if split_unit(before)[1] else digits
