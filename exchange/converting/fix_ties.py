"""Settles the order of requests that a log's clock cannot tell apart, by the fills that followed.

A quote's acknowledgement has no seq, so within a millisecond its place among other connections' requests is a
guess. If the replay then departs from the log, the guesses before that point are moved, the latest first, and a
move is kept if the replay comes nearer to the log. Requests whose seq is known keep their order.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from msgspec import structs

from events.fix.logs.log import LoggedRequest, Report
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.values import MILLISECOND_NS
from exchange.core.reducer import step
from exchange.core.state import State

# Each move costs a replay, so the search ends after this many commands in all.
MAX_REPLAYED = 500_000


@dataclass(slots=True)
class Line:
    """A command, with the request that it came from and the reason if the exchange turned it down."""

    command: c.Command
    sent: LoggedRequest | None = None
    reason: str | None = None
    is_guess: bool = False


def settled(lines: list[Line], fills: list[Report]) -> list[Line]:
    bought, sold = (sum(each.side == side for each in fills) for side in ("buy", "sell"))
    # Without both sides of each trade, no order of the requests would give the log's fills.
    if bought != sold or not fills or not any(line.is_guess for line in lines):
        return lines
    replays = MAX_REPLAYED // len(lines)
    faults, first = _departure(lines, fills) if replays else (0, 0)
    while faults:
        for moved in _moves(lines, first):
            if (replays := replays - 1) < 0:
                return lines
            if (found := _departure(moved, fills))[0] < faults:
                lines, (faults, first) = moved, found
                break
        else:
            break
    return lines


def _departure(lines: list[Line], fills: list[Report]) -> tuple[int, int]:
    """In how many fills and rejections a replay differs from the log, and the first line at which that shows."""
    logged: Counter[object] = Counter((each.order, each.qty, each.price, each.at_ms) for each in fills)
    state, wrong, made = State(), [], []
    for index, line in enumerate(lines):
        for event in step(state, line.command):
            if type(event) is e.Trade:
                at_ms = event.at // MILLISECOND_NS
                made += [(index, (ref, event.qty, event.price, at_ms)) for ref in (event.buy, event.sell)]
            elif type(event) is e.Rejected and line.reason is None:
                wrong.append(index)
    for index, fill in made:
        logged[fill] -= 1
        if logged[fill] < 0:
            wrong.append(index)
    missed = [each.at_ms or 0 for each in fills if logged[each.order, each.qty, each.price, each.at_ms] > 0]
    after = (min(missed) + 1) * MILLISECOND_NS if missed else None
    late = (index for index, line in enumerate(lines) if after is not None and line.command.at >= after)
    return len(wrong) + (+logged).total(), min([*wrong, next(late, len(lines) - 1)])


def _moves(lines: list[Line], first: int) -> Iterator[list[Line]]:
    """The lines with one guess in another place, for each guess up to the end of the millisecond of `first`."""
    end = first
    while end + 1 < len(lines) and _are_near(lines[first], lines[end + 1]):
        end += 1
    for here in range(end, -1, -1):
        line = lines[here]
        for places in (range(here + 1, len(lines)), range(here - 1, -1, -1)) if line.is_guess else ():
            for there in places:
                other = lines[there]
                if not _may_pass(line, other):
                    break
                if _may_meet(line.command, other.command):
                    moved = lines[:here] + lines[here + 1 :]
                    moved.insert(there, replace(line, command=structs.replace(line.command, at=other.command.at)))
                    yield moved


def _are_near(one: Line, other: Line) -> bool:
    return abs(one.command.at - other.command.at) <= MILLISECOND_NS


def _may_pass(line: Line, other: Line) -> bool:
    """A connection's requests keep their order, and nothing passes the start or the end of a phase."""
    connections = getattr(line.command, "connection", None), getattr(other.command, "connection", None)
    return _are_near(line, other) and connections[1] not in (None, connections[0])


def _may_meet(one: c.Command, other: c.Command) -> bool:
    return len({getattr(one, "series", None), getattr(other, "series", None)} - {None}) < 2
