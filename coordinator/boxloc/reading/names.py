"""nodes.csv's column `name`: what people call each node."""

from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.ids import clean_id, clean_name, quoted, trim, unguard
from boxloc.reading.layouts.points import NODES, interpret_points
from boxloc.reading.opening import open_grids
from boxloc.reading.options import Options
from boxloc.reading.rows import BadRowError, BadRows, data_rows

TITLES = ("name", "label", "displayname", "friendlyname", "tagname")


def read_names(path: Path, options: Options) -> dict[str, str]:
    """By id, for the nodes that have one."""
    names: dict[str, str] = {}
    with open_grids(path, options) as grids:
        chosen = interpret_points(grids, NODES, options)[0]
        block, ids = chosen.block, chosen.column("id")
        titled = {one.title.name: one for one in block.columns if one is not ids}
        column = next((titled[title] for title in TITLES if title in titled), None)
        if not (ids and column):
            return names
        try:
            for line, cells in data_rows(block, BadRows(block.grid.where, options), options):
                try:
                    node = clean_id(unguard(trim(cells[ids.place])))
                    name = clean_name(unguard(trim(cells[column.place])))
                    if name and names.setdefault(node, name) != name:
                        raise ValueError(f"{quoted(node)} has two names")
                except ValueError as error:
                    raise BadRowError(f"{block.grid.where}, line {line}: {error}") from None
        except BadRowError as error:
            raise InputError(f"{error.problem}; correct the row") from None
    return {node: name for node, name in names.items() if name != node}
