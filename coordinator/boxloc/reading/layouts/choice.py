"""Takes the interpretation of a file of ranges that clearly wins, or says why none does."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from boxloc.network.ids import listed
from boxloc.reading.blocks import Block, blocks_in, names_a_role, no_header_warning, own_sheets
from boxloc.reading.columns import Column
from boxloc.reading.grids import SPACES, Grid
from boxloc.reading.layouts.evidence import BAD_MISFIT, Findings, weigh
from boxloc.reading.layouts.interpretation import Interpretation, choice_of
from boxloc.reading.layouts.lists import as_groups, as_lists, with_extras
from boxloc.reading.layouts.refusals import no_reading, several_sheets, undecided
from boxloc.reading.layouts.roles import NO_COLUMN, Known
from boxloc.reading.layouts.square import Square, find_square
from boxloc.reading.layouts.wide import as_wide
from boxloc.reading.options import Options

CLEAR_LEAD = 2.0
TELLING_TITLES = 7.0
"""With a smaller lead on its titles, a reading cannot win against the contents."""
WITHIN_REACH = 11.0
"""The contents are not asked about a rival that is further behind on its titles."""
MOST_RIVALS = 24
"""For each column of values."""
REGULAR_ROWS = 10.0
"""Points for a delimiter that cuts all rows to the header's width."""


def interpret(grids: Sequence[Grid], known: Known, options: Options) -> Interpretation | Square:
    grids = own_sheets(grids, "ranges")
    blocks = [
        block
        for grid in grids
        for block in blocks_in(grid, lambda cells: _is_header(cells, options))
    ]
    if any(
        one.grid.delimiter == "\t" and one.width > 2 and one.regular_share == 1 for one in blocks
    ):
        blocks = [one for one in blocks if one.grid.delimiter != SPACES]  # It would cut titles up.
    by_place: dict[tuple[int, int], list[Interpretation]] = defaultdict(list)
    for block in blocks:
        by_place[id(block.grid), block.top] += _candidates(block, known, options)
    places = sorted(filter(None, by_place.values()), key=_promise, reverse=True)
    square = (
        find_square(grids)
        if options.layout in (None, "matrix")
        and not any(grid.keys for grid in grids)
        and not options.columns.keys() & {"b", "distance", "rssi"}
        else None
    )
    if square and (not places or square.points + REGULAR_ROWS >= _promise(places[0])):
        return square
    winners: dict[str | None, Interpretation] = {}
    for rivals in places:
        sheet = rivals[0].block.grid.sheet
        is_outdone = winners and _promise(rivals) <= _promise(places[0]) - WITHIN_REACH
        if sheet not in winners and not is_outdone and (one := _winner(rivals, known, options)):
            winners[sheet] = one
    if len(winners) > 1:
        raise several_sheets(list(winners.values()), "ranges", options)
    if winners:
        return winners.popitem()[1]
    guesses = places[0] if places else []
    best = max(guesses, key=lambda one: (bool(one.column("a")), one.points), default=None)
    is_credible = best is not None and _is_credible(best, guesses, known)
    raise no_reading(grids, blocks, best, known, options, is_credible=is_credible)


def plausible(block: Block, known: Known, options: Options) -> list[Interpretation]:
    """The ways to read the block that its contents bear out, and do not tell apart."""
    candidates = list(_candidates(block, known, options))
    return _close_rivals(candidates, known, options) if candidates else []


def _is_credible(guess: Interpretation, guesses: Sequence[Interpretation], known: Known) -> bool:
    """Whether its values have a title, or are the only ones and are not contradicted."""
    if guess.value_role not in guess.unnamed:
        return True
    findings = weigh(guess, known)
    is_unfit = (findings.misfit or 0) > BAD_MISFIT or findings.all_alike
    ends = (guess.column("a"), guess.column("b"))
    others = {one.value for one in guesses} - {guess.value, *ends}
    return (
        not others
        and not is_unfit
        and not any(one and one.is_numeric and not one.could_be_ids for one in ends)
    )


def _is_header(cells: Sequence[str], options: Options) -> bool:
    groups = ("distance", "rssi"), ("a", "b")
    return len(cells) > 1 and all(names_a_role(cells, roles, options) for roles in groups)


def _candidates(block: Block, known: Known, options: Options) -> Iterator[Interpretation]:
    found = [*as_lists(block, known, options)]
    if options.layout == "wide" or not options.columns.keys() & {"b", "distance", "rssi"}:
        found += [*as_wide(block, known, options), *as_groups(block, known, options)]
    return (one for one in found if options.layout in (None, one.layout) and not one.is_inherited)


def _promise(rivals: list[Interpretation]) -> float:
    return max(one.points + REGULAR_ROWS * one.block.regular_share for one in rivals)


def _winner(
    candidates: list[Interpretation], known: Known, options: Options
) -> Interpretation | None:
    """None if even the best is a mere guess. Raises if several are about as good."""
    close = _close_rivals(candidates, known, options)
    if len(close) > 1:
        raise undecided(close, options)
    return _with_warnings(close[0]) if close else None


def _close_rivals(
    candidates: list[Interpretation], known: Known, options: Options
) -> list[Interpretation]:
    ranked, tried = sorted(candidates, key=lambda one: -one.points), Counter[Column | None]()
    rivals = []
    for one in ranked:
        tried[one.value] += 1
        if one.points >= ranked[0].points - WITHIN_REACH and tried[one.value] <= MOST_RIVALS:
            rivals.append(with_extras(one, options) if one.layout == "list" else one)
    if len(rivals) == 1 and not rivals[0].unnamed and rivals[0].column("a"):
        return rivals
    evidence = _without_unfit({one: weigh(one, known) for one in rivals})
    rivals = list(evidence)
    totals = {one: one.points + evidence[one].points for one in rivals}
    close: dict[object, Interpretation] = {}
    best, *others = sorted(rivals, key=lambda one: -totals[one])
    for one in (best, *others):
        fits_better = evidence[one].points > evidence[best].points + CLEAR_LEAD
        if totals[one] > totals[best] - CLEAR_LEAD or (
            fits_better and best.points < one.points + TELLING_TITLES
        ):
            close.setdefault(evidence[one].network, one)
    is_borne_out = any(_is_borne_out(one, evidence[one], options) for one in close.values())
    return list(close.values()) if is_borne_out else []


def _without_unfit(evidence: dict[Interpretation, Findings]) -> dict[Interpretation, Findings]:
    """Of the columns without a title, those that fit the anchors leave no room for the others."""
    untitled = {one: found for one, found in evidence.items() if one.value_role in one.unnamed}

    fitting = [one for one, found in untitled.items() if found.fits]
    fitting = [one for one in fitting if one.value_role == "distance"] or fitting

    def is_outdone(one: Interpretation) -> bool:
        same = [other for other in fitting if other.value is one.value]
        jumps = any(untitled[other].is_smoother_than(untitled[one]) for other in same)
        return bool(fitting) and (not same or jumps)

    return {
        one: found for one, found in evidence.items() if not (one in untitled and is_outdone(one))
    }


def _is_borne_out(candidate: Interpretation, evidence: Findings, options: Options) -> bool:
    """Whether the contents vouch for what the titles do not."""
    if options.layout not in (None, "list"):
        return True
    is_one_tag = choice_of(candidate.records[0]["a"]) == NO_COLUMN
    if is_one_tag and options.columns.get("a") != NO_COLUMN:
        is_plausible = evidence.is_steady or "time" in candidate.roles
        if not is_plausible or not (evidence.holds_anchors or candidate.points > CLEAR_LEAD * 3):
            return False
    if candidate.value_role in candidate.unnamed:
        fits_roughly = evidence.misfit is not None and evidence.misfit < BAD_MISFIT
        return evidence.fits or (fits_roughly and candidate.layout != "list")
    return not candidate.unnamed or evidence.holds_anchors or evidence.shares_ids


def _with_warnings(winner: Interpretation) -> Interpretation:
    block, record = winner.block, winner.records[0]
    columns = {role: one for role, one in record.items() if isinstance(one, Column)}
    if winner.layout != "list" or not (winner.unnamed or not block.titles):
        return winner
    if block.titles:
        taken = listed([f"{columns[role]} as {role}" for role in columns if role in winner.unnamed])
        text = (
            f"{block.where}: by the contents, {taken} was the best reading. If it is wrong, name "
            "the columns with --columns."
        )
    else:
        by_place = {one.place: role for role, one in columns.items()}
        text = no_header_warning(block, (by_place.get(at, "unused") for at in range(block.width)))
    return replace(winner, warnings=(*winner.warnings, text))
