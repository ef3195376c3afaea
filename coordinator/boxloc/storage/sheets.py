"""CSV text from columns. Numbers keep every digit, and no id passes for a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from boxloc.network.ids import guard
from boxloc_core.arrays import Floats, Ints

Columns = Mapping[str, Iterable[object]]


def as_csv(columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def id_cells(ids: Sequence[str], numbers: Ints | Sequence[int]) -> Iterable[str]:
    cells = np.array([guard(node) for node in ids], dtype=object)
    return iter(cells[np.asarray(numbers, dtype=np.int64)])


def number_cells(values: Floats) -> Iterable[float | None]:
    """NaN becomes an empty cell."""
    return (None if value != value else value for value in map(float, values))


def coordinate_cells(points: Floats) -> dict[str, Iterable[object]]:
    return {axis: number_cells(values) for axis, values in zip("xyz", points.T, strict=False)}
