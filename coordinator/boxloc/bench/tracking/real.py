"""Measured logs of moving nodes, with no flags."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from boxloc.api import track
from boxloc.bench.table import note_progress, print_table
from boxloc.errors import InputError
from boxloc.reading import load

DEFAULT_DATA = Path("../shared/data/moving")


def measure(data: Path | None, *, quick: bool, needed: bool) -> None:
    folders = sorted(truth.parent for truth in (data or DEFAULT_DATA).glob("*/truth.csv"))
    if not folders:
        trouble = (
            f"{data or DEFAULT_DATA}: no network folder with a truth.csv lies here; "
            "name a folder of such folders with --data"
        )
        if needed:
            raise InputError(trouble)
        note_progress(f"Without real recordings. {trouble}.")
        return
    if quick:
        folders = [min(folders, key=lambda one: sum(f.stat().st_size for f in one.iterdir()))]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_row, folders))
    print_table(
        "Real recordings",
        [
            "recording",
            "RMSE, m",
            "RMSE while located, m",
            "located",
            "ellipses hold",
            "confidently wrong",
        ],
        rows,
    )


def _row(folder: Path) -> list[str]:
    note_progress(folder.name)
    summary = track(load(folder), backend="inproc").summary
    forms = {"rmse": ".3f", "rmse_located": ".3f", "located_share": ".1%"}
    forms |= {"ellipse_coverage": ".1%", "confidently_wrong": ".1%"}
    cells = ("-" if summary[key] is None else format(summary[key], forms[key]) for key in forms)
    return [folder.name, *cells]
