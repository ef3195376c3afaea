"""`boxloc kill` and `boxloc status`: a live run, through its JSON routes."""

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from boxloc.network.ids import counted, listed, quoted

Url = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        envvar="BOXLOC_URL",
        help="The address that the run printed; by default, your only live run on this machine.",
        show_default=False,
    ),
]


def kill(
    who: Annotated[
        str,
        typer.Argument(
            metavar="WHO",
            help="Ids with commas between them, or a share of the non-anchors such as 30%.",
            show_default=False,
        ),
    ],
    restart: Annotated[bool, typer.Option("--restart", help="Start the nodes afresh.")] = False,
    url: Url = None,
) -> None:
    """Kill nodes of a run that was started with --web, or restart them.

    Examples:
      boxloc kill S7,S8
      boxloc kill 30%
      boxloc kill S7 --restart
    """
    from boxloc.web.client import call, find_run

    fault = {"action": "restart" if restart else "kill", "who": who}
    nodes = call(url or find_run(), "/api/faults", fault)["nodes"]
    done = f"{'Restarted' if restart else 'Killed'} {counted(len(nodes), 'node')}"
    typer.echo(f"{done}: {_named(nodes)}" if nodes else done)


def status(
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print /api/status as it is.")] = False,
) -> None:
    """Say how a run that was started with --web is doing.

    Examples:
      boxloc status
      boxloc status --url http://127.0.0.1:8765 --json
    """
    from boxloc.web.client import call, find_run

    answer = call(url or find_run(), "/api/status")
    if as_json:
        typer.echo(json.dumps(answer, indent=2))
        return
    for name, value in _facts(answer):
        typer.echo(f"{name:<10}{value}")


def _facts(answer: dict[str, Any]) -> Iterator[tuple[str, str]]:
    summary = answer["summary"]
    yield "network", answer["network"]
    yield "method", f"{summary['method']}, {summary['backend']} backend, seed {summary['seed']}"
    if answer["awaited"]:
        yield "state", f"waiting for {counted(answer['awaited'], 'node')}"
    else:
        phase = "converged" if summary["converged"] else answer["phase"]
        yield "state", f"{phase}, round {summary['rounds']}"
    yield "nodes", ", ".join(f"{count} {name}" for name, count in summary["status"].items())
    for name in ("dead", "paused", "apart"):
        if answer[name]:
            yield name, _named(answer[name])
    if summary["rmse"] is not None:
        bound = f" (bound {summary['bound']:.3g} m)" if summary["bound"] else ""
        yield "RMSE", f"{summary['rmse']:.3g} m{bound}"
    yield "published", f"{summary['bytes']['published']:,} bytes"
    if answer["loss"]:
        yield "loss", f"{answer['loss']:.0%}"
    for warning in summary["warnings"]:
        yield "warning", warning


def _named(ids: list[str]) -> str:
    return listed([quoted(node) for node in ids], most=12)
