"""A comparison of two runs, for people."""

from decimal import Decimal

from events.support.terminal import print_table, say, say_wrapped, spell_out
from events.support.text import counted
from exchange.debugging.comparing import Comparison, Data, Divergence, Entry

_EVENTS_SHOWN = 12
_NUMBERED = ("trade", "complex_trade", "quotes_pulled")


def print_comparison(result: Comparison) -> None:
    say_wrapped(f"a: {result.a}")
    say_wrapped(f"b: {result.b}")
    for name, pair in result.rules.items():
        say(f"{name}: {pair['a']} -> {pair['b']}".lower())
    say()
    divergence, first = result.first_divergence, result.first_difference_seq
    if divergence is None:
        totals = result.totals["a"]
        commands, trades = totals["commands"], totals["trades"]
        same = (
            f"{commands:,} {'command gives' if commands == 1 else 'commands give'} the same events, "
            f"with {counted(trades, 'trade')}"
        )
        if result.differ:
            say_wrapped(
                f"The bytes first differ at seq {first}, but only in day_started or in seqs and trade ids."
            )
        say_wrapped(f"No divergence: {same}{' (day_started aside)' if result.rules else ''}.")
        return
    if result.differ and first != divergence.seq and not result.rules:
        say(f"The bytes first differ at seq {first}, in nothing of substance.")
    _print_divergence(divergence)
    alone = [f"{count:,} only in {side}" for side, count in result.commands_only_in.items() if count]
    say(f"Commands that diverge: {result.commands_diverging:,}" + f" ({', '.join(alone)})" * bool(alone))
    say()
    dollars = result.dollars
    _print_totals({side: each | {"premium": dollars[side]["premium"]} for side, each in result.totals.items()})
    for side in ("a", "b"):
        _print_trades(side, result.trades_only_in[side], result.first_trades_only_in[side])
    _print_fills(
        [
            each | {side: each[side] | dollars[side]["participants"][each["participant"]] for side in dollars}
            for each in result.participants
        ]
    )


def _print_divergence(divergence: Divergence) -> None:
    say(f"First divergence at seq {divergence.seq}")
    a, b = divergence.a, divergence.b
    shared = a is not None and b is not None and a.command == b.command
    for side, entry in (("=", a),) if shared else (("a", a), ("b", b)):
        absent = "(the day has ended)" if entry is None else "(no such command)"
        say_wrapped(f"  {side} {_line(entry.command) if entry and entry.command else absent}", 8)
    for side, entry, other in (("a", a, b), ("b", b, a)):
        _print_events(side, entry, other)


def _print_events(side: str, entry: Entry | None, other: Entry | None) -> None:
    """Those that the other run lacks; or all, if only their order differs."""
    own, theirs = ([_line(event) for event in each.events] if each else [] for each in (entry, other))
    known = set(theirs) if sorted(own) != sorted(theirs) or own == theirs else set()
    lines = [line for line in own if line not in known]
    for line in lines[:_EVENTS_SHOWN]:
        say_wrapped(f"  {side}   {line}", 8)
    if len(lines) > _EVENTS_SHOWN:
        say(f"  {side}   and {len(lines) - _EVENTS_SHOWN:,} more, which --json gives")


def _line(message: Data) -> str:
    # A correction says nothing without its trade's number. Elsewhere the number would make equal events differ.
    numbers = ("trade_id", "first_trade_id", "last_trade_id") if message["type"] in _NUMBERED else ()
    fields = {
        name: value for name, value in message.items() if name not in ("type", "at", "seq", "rule", *numbers)
    }
    return " ".join(filter(None, (message["at"], message.get("rule"), message["type"], spell_out(fields))))


def _cells(pair: Data, name: str) -> tuple[str, str, str]:
    a, b = Decimal(pair["a"][name]), Decimal(pair["b"][name])
    return f"{a:,}", f"{b:,}", f"{b - a:+,}" if a != b else ""


def _print_totals(totals: Data) -> None:
    rows = [(name + ", in dollars" * (name == "premium"), *_cells(totals, name)) for name in totals["a"]]
    print_table(["", "a", "b", "change"], rows, right=[1, 2, 3])


def _print_trades(side: str, number: int, trades: list[Data]) -> None:
    columns = ["seq", "at", "series", "qty", "price", "buy", "sell", "rule"]
    title = f"Trades only in {side}: {number:,}" + (
        f", the first {len(trades):,}" if 0 < len(trades) < number else ""
    )
    if trades:
        print_table(columns, [[trade[name] for name in columns] for trade in trades], title=title, right=[0, 3, 4])
    else:
        say(title)
        say()


def _print_fills(participants: list[Data]) -> None:
    def cell(pair: Data, name: str) -> str:
        _, b, change = _cells(pair, name)
        return f"{b} ({change})" if change else b

    changed = [each for each in participants if each["a"] != each["b"]]
    if not changed:
        say("No participant's fills changed.")
        return
    names = list(changed[0]["a"])
    rows = [(each["participant"], *(cell(each, name) for name in names)) for each in changed]
    print_table(["participant", *names], rows, title="Fills in b (and the change from a)", right=range(1, 6))
