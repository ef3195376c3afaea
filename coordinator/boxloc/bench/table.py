"""How benchmarks print their figures: Markdown, which reads well in a terminal and in the docs."""

import sys
from collections.abc import Sequence


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print(f"| {' | '.join(padded)} |")
    sys.stdout.flush()


def note_progress(text: str) -> None:
    """Say what is being measured, on standard error, so that the tables can be piped."""
    print(text, file=sys.stderr, flush=True)
