"""The busts and adjustments that a log reports, as the operator's commands.

A report names the fill that it corrects by its ExecID. A command names the trade by its id, which a replay of only
some firms' orders gives afresh. Corrections leave the book alone, so they are added last.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from heapq import merge

from events.fix.logs.days import LogDay
from events.fix.logs.log import LoggedResponse
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.values import MILLISECOND_NS
from exchange.converting.fix_timeline import Line
from exchange.core.reducer import step
from exchange.core.state import State


def with_corrections(lines: list[Line], days: list[LogDay]) -> tuple[list[Line], list[LoggedResponse]]:
    """Also returns the reports whose trades the replay does not have."""
    if not any(map(_is_correction, (told for day in days for told in day.told))):
        return lines, []
    starts = [place for place, line in enumerate(lines) if type(line.command) is c.StartDay]
    state, corrected, unplaced = State(), list[Line](), list[LoggedResponse]()
    for day, start, end in zip(days, starts, [*starts[1:], len(lines)], strict=True):
        own = lines[start:end]
        trades = [event for line in own for event in step(state, line.command) if type(event) is e.Trade]
        # Both parties are told of one correction.
        commands = sorted(dict.fromkeys(_corrections(day, trades, unplaced)), key=lambda command: command.at)
        corrected += merge(own, map(Line, commands), key=lambda line: line.command.at)
    return corrected, unplaced


def _is_correction(told: LoggedResponse) -> bool:
    return told.report is not None and told.report.what in ("bust", "adjustment")


def _corrections(day: LogDay, trades: list[e.Trade], unplaced: list[LoggedResponse]) -> Iterator[c.Command]:
    alike: defaultdict[object, deque[e.Trade]] = defaultdict(deque)
    for each in trades:
        for ref in (each.buy, each.sell):
            alike[ref, each.series, each.qty, each.price, each.at // MILLISECOND_NS].append(each)
    by_exec_id: dict[object, e.Trade] = {}
    for told in day.told:
        if (report := told.report) is None:
            continue
        if report.what == "fill":
            if waiting := alike.get((report.order, report.series, report.qty, report.price, report.at_ms)):
                by_exec_id[told.seq, told.part] = waiting.popleft()
        elif _is_correction(told):
            trade, price = by_exec_id.get(told.corrects), report.price
            if trade is None or not (report.what == "bust" or isinstance(price, int)):
                unplaced.append(told)
                continue
            # A second correction names the first.
            by_exec_id[told.seq, told.part] = trade
            at = max(trade.at, (told.at_ms or 0) * MILLISECOND_NS)
            if report.what == "adjustment" and isinstance(price, int):
                yield c.AdjustTrade(at=at, trade_id=trade.trade_id, price=price)
            else:
                yield c.BustTrade(at=at, trade_id=trade.trade_id)
