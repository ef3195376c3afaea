"""The four papers' experiments, measured again."""

from importlib import import_module
from pathlib import Path

from boxloc.errors import InputError

PAPERS = ("haj-chhade", "savic-2009", "noureddine", "savic-2013")
"""Each is a module here, whose `main` takes `quick`, `seeds` and `out`."""
SEEDS, QUICK_SEEDS = 10, 1


def main(*, quick: bool, seeds: int | None, out: Path, only: str | None = None) -> None:
    """Print each paper's figures beside ours, and save the charts in `out`."""
    if only is not None and only not in PAPERS:
        raise InputError(f"there is no paper {only!r}; choose one of {', '.join(PAPERS)}")
    seeds = seeds or (QUICK_SEEDS if quick else SEEDS)
    print(f"Each figure is the median over {seeds} seeds, with the quartiles in brackets.")
    for paper in [only] if only else PAPERS:
        module = import_module(f"{__name__}.{paper.replace('-', '_')}")
        module.main(quick=quick, seeds=seeds, out=out)
