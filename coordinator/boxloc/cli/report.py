"""`boxloc report`: the page of a finished run, or one that compares several."""

import os
from pathlib import Path
from typing import Annotated

import typer

from boxloc.errors import InputError

COMPARISON = Path("comparison.html")


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Output folders of runs.", show_default=False),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=f"Where to write; by default DIR/report.html, or {COMPARISON} for several runs.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Write one self-contained HTML page that replays a finished run, or compares several.

    Examples:
      boxloc report out/
      boxloc report out-hybrid/ out-nbp/ --out comparison.html
    """
    from boxloc.report.replay import render_report
    from boxloc.storage import load_result

    target = out or (folders[0] / "report.html" if len(folders) == 1 else COMPARISON)
    if target.suffix.lower() not in (".html", ".htm"):  # so that a slip overwrites no data
        raise InputError(f"--out {target}: name a file that ends in .html")
    results = [load_result(folder) for folder in folders]
    labels = _labels(folders) if len(folders) > 1 else None
    _write_whole(target.expanduser(), render_report(results, labels))
    typer.echo(target)


def _labels(folders: list[Path]) -> list[str]:
    """The folders' names, or their paths where names do not tell them apart."""
    names = [folder.resolve().name for folder in folders]
    return names if len(set(names)) == len(names) else [str(folder) for folder in folders]


def _write_whole(target: Path, page: str) -> None:
    draft = target.with_name(f".boxloc-report-{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(page.encode(errors="replace"))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        remedy = "choose another place with --out"
        raise InputError(f"{target} cannot be written ({error.strerror}); {remedy}") from None
