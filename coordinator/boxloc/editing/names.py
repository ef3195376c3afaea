"""Naming a node, in nodes.csv."""

from dataclasses import replace
from pathlib import Path

from boxloc.editing.cells import with_cells, with_row
from boxloc.editing.draft import Draft, editing
from boxloc.errors import InputError
from boxloc.network.ids import clean_id, guard, quoted, spelling_among, trim, unguard
from boxloc.reading.layouts.points import NODES, interpret_points
from boxloc.reading.live_site import SiteSource
from boxloc.reading.names import TITLES
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.rows import BadRows, data_rows


def name_node(source: SiteSource, node: str, name: str, was: str | None = None) -> Path:
    """An empty name removes it. `was` is what the editor saw: the name, or else the id."""
    with editing(f"give {node!r} the name {name!r} in the column `name` of nodes.csv"):
        draft = Draft(source, "nodes")
        names = dict(draft.site.names)
        [listed] = spelling_among([node], names)
        # Two ids may look alike. A page that saw no name did not take the other's for this one's.
        listed = node if was == node and node not in names else listed
        if was is not None and (present := names.get(listed, node)) not in (was, name):
            raise InputError(f"Someone has just named it {quoted(present)}; look, and try again")
        names = {key: one for key, one in (names | {listed: name}).items() if one}
        return draft.save(_renamed(draft, listed, guard(name)), replace(draft.site, names=names))


def _renamed(draft: Draft, node: str, name: str) -> str:
    if draft.origin is None:
        return with_row(draft, "id,name\n", ",", [guard(node), name])
    options = Options()
    with open_grids(draft.origin, options) as grids:
        chosen = interpret_points(grids, NODES, options)[0]
        block, ids = chosen.block, chosen.column("id")
        rows = list(data_rows(block, BadRows(block.where, options), options))
        titles = {one.title.name: one.place for one in block.columns}
    assert ids and block.grid.delimiter
    alone = "\t" if draft.origin.suffix.lower() == ".tsv" else ","
    delimiter = block.grid.delimiter if block.width > 1 else alone
    usable = (titles[one] for one in TITLES if titles.get(one, ids.place) != ids.place)
    place = next(usable, block.width)
    own = {line for line, cells in rows if clean_id(unguard(trim(cells[ids.place]))) == node}
    is_new = place == block.width
    changes = [(row, {place: name * (row[0] in own)}) for row in rows if is_new or row[0] in own]
    if is_new:
        title = next(one for one in TITLES if one not in titles)
        changes.append(((block.top, list(block.titles)), {place: title}))
    text = with_cells(draft.text, delimiter, changes)
    cells = [""] * max(block.width, place + 1)
    cells[ids.place], cells[place] = guard(node), name
    return text if own or not name else with_row(draft, text, delimiter, cells)
