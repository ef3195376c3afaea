"""The `boxloc` command: one module a subcommand, and here how they end."""

import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from boxloc.cli.bench import bench
from boxloc.cli.check import check
from boxloc.cli.coordinator import coordinator, keygen
from boxloc.cli.generate import generate
from boxloc.cli.interruption import interrupt_once
from boxloc.cli.remote import kill, status
from boxloc.cli.report import report
from boxloc.cli.run import run
from boxloc.cli.run_flags import fill_in_web_port
from boxloc.cli.terminal import tell
from boxloc.errors import BoxlocError, InputError

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""At Python's default, a large simulation stops again and again to scan all its living nodes."""

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, check, generate, report, status, kill, coordinator, keygen, bench):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"boxloc {version('boxloc')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Wireless sensors that work out where they are, from ranges between neighbours.

    Examples:
      boxloc run paper-grid
      boxloc check site/
      boxloc run site/ --web
    """


def main() -> None:
    """Exits with 0 when done, 2 on bad input or usage, 130 on Ctrl-C, and else 1."""
    sys.path.append(os.curdir)  # So that --method finds a module beside the user.
    interrupt_once()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(fill_in_web_port(sys.argv[1:]), prog_name="boxloc")
    except BoxlocError as error:
        tell(str(error), "error", "red")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
