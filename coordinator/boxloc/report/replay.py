"""report.html: finished runs as a replay that needs no server or network."""

from collections.abc import Sequence

from boxloc.report.page import render_page
from boxloc.report.scene import whole_run
from boxloc.results.run_data import RunData


def render_report(results: Sequence[RunData], labels: Sequence[str] | None = None) -> str:
    """One self-contained page. Several runs are compared, each under its label."""
    labels = labels or [f"run {count}" for count, _ in enumerate(results, start=1)]
    runs = [
        {"label": label, **whole_run(result)} for label, result in zip(labels, results, strict=True)
    ]
    names = dict.fromkeys(result.network.name for result in results)
    return render_page(", ".join(names), runs)
