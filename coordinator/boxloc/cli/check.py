"""`boxloc check`: what is wrong with a network, without running it."""

import json
import shutil
import sys
import textwrap
from typing import Annotated

import numpy as np
import typer

from boxloc.cli.input_flags import reads_network
from boxloc.diagnosis import diagnose
from boxloc.diagnosis.phrases import metres
from boxloc.network.ids import counted
from boxloc.network.model import Network

WIDEST_TEXT = 100


@reads_network
def check(
    network: Network,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks a preset's layout.")] = 0,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 2 on a warning.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Say what is wrong with a network, or cannot be solved, without running it.

    Examples:
      boxloc check site/
      boxloc check --ranges log.csv --anchors anchors.xlsx --units mm
    """
    warnings = diagnose(network)
    counts = {
        "nodes": len(network),
        "anchors": int(network.is_anchor.sum()),
        "links": _count_links(network),
        "readings": sum(map(len, network.batches)),
    }
    kinds = {batch.kind: len(batch) for batch in network.batches if len(batch)}
    if as_json:
        facts = {"dim": network.dim, "read_as": network.provenance.notes, "warnings": warnings}
        facts["kinds"] = {kind.name: count for kind, count in kinds.items()}
        typer.echo(json.dumps(counts | facts, indent=2))
    else:
        sizes = ", ".join(counted(count, noun[:-1]) for noun, count in counts.items())
        if network.has_poses:
            parts = [f"{count:,} {kind.plural}" for kind, count in kinds.items()]
            parts += [f"{counted(len(network.mounts), 'radio')} on bodies"] * bool(network.mounts)
            sizes += f"\n{', '.join(parts)}"
        typer.echo(f"{network.name}: {sizes}\n{_how_it_was_read(network)}")
        typer.echo("".join(f"{note}\n" for note in network.provenance.notes))
        for warning in warnings:
            typer.echo(f"{typer.style('warning:', 'yellow')} {_wrapped(warning)}\n")
        typer.echo(f"{counted(len(warnings), 'warning')}." if warnings else "Nothing is wrong.")
    if strict and warnings:
        raise typer.Exit(2)


def _count_links(network: Network) -> int:
    """The pairs of an observer and a node that it measures."""
    pairs = [np.column_stack([network.links.a, network.links.b])]
    pairs += [one.ends[:, [0, k]] for one in network.others for k in range(1, len(one.kind.roles))]
    return len(np.unique(np.sort(np.vstack(pairs)), axis=0))


def _how_it_was_read(network: Network) -> str:
    """Enough for the user to see a misread at a glance."""
    facts = [f"{network.dim}D" + ("" if network.heights is None else " with known heights")]
    if len(distance := network.links.distance):
        kind = network.kind.plural
        facts.append(f"{kind} from {metres(distance.min())} to {metres(distance.max())}")
    if network.is_anchor.sum() > 1:
        extent = np.ptp(network.anchors[network.is_anchor], axis=0)
        facts.append(f"anchors over {' × '.join(map(metres, extent))}")
    return "; ".join(facts)


def _wrapped(warning: str) -> str:
    """One line in a pipe, so that it can be searched."""
    if not sys.stdout.isatty():
        return warning
    margin = " " * len("warning: ")
    width = max(min(shutil.get_terminal_size().columns, WIDEST_TEXT) - len(margin), 20)
    lines = textwrap.wrap(warning, width, break_long_words=False, break_on_hyphens=False)
    return f"\n{margin}".join(lines)
