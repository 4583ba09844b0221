"""Keeps a bust or an adjustment aimed at the same trade when the day around it is changed.

A correction names its trade by number, and one trade more or less renumbers all the later ones. So here a trade
is known by its series and its two orders, and by how many trades those had made with each other before.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from events.vocabulary.commands import AdjustTrade, BustTrade, Command
from events.vocabulary.events import DayStarted, Event, Trade
from events.vocabulary.refs import own_id
from exchange.core.reducer import step
from exchange.core.state import State

Correction = BustTrade | AdjustTrade
_Parties = tuple[str, str, str]
# None stands for a trade that never was.
TradeName = tuple[_Parties, int] | None
# No trade has this number, so a correction of it is rejected.
NO_TRADE = 0


class TradeIds:
    """The trades of one run of a day."""

    def __init__(self) -> None:
        self._names: list[TradeName] = []
        self._ids: dict[_Parties, list[int]] = {}

    def follow(self, events: Iterable[Event]) -> None:
        for event in events:
            if type(event) is Trade:
                parties = event.series, _unowned(event.buy), _unowned(event.sell)
                ids = self._ids.setdefault(parties, [])
                self._names.append((parties, len(ids)))
                ids.append(event.trade_id)
            elif type(event) is DayStarted:
                self._names, self._ids = [], {}

    def name_of(self, trade_id: int) -> TradeName:
        return self._names[trade_id - 1] if 1 <= trade_id <= len(self._names) else None

    def id_of(self, name: TradeName) -> int:
        if name is None or name[1] >= len(ids := self._ids.get(name[0], ())):
            return NO_TRADE
        return ids[name[1]]


def _unowned(ref: str) -> str:
    """Shrinking may hand an order to another participant, and it is still the same order."""
    return own_id(ref) or ref.partition("#")[2]


def renumbered(
    commands: Sequence[Command], aims: dict[Command, TradeName], revision: int | None
) -> tuple[list[Command], dict[Command, TradeName]]:
    """The commands with each correction aimed as `aims` says, or as it stands, and the aims of the result."""
    result, new_aims = list(commands), {}
    last = max((number for number, each in enumerate(commands) if isinstance(each, Correction)), default=-1)
    state, trades = State(revision), TradeIds()
    for number, command in enumerate(commands[: last + 1]):
        try:
            trades.follow(step(state, command))
        except Exception:
            # Whoever applies the commands will meet this too, and knows whether it is wanted.
            break
        # Afterwards, since the trade may come from a timer that fires with this very command.
        if isinstance(command, Correction):
            aim = aims.get(command, trades.name_of(command.trade_id))
            result[number] = replace(command, trade_id=trades.id_of(aim))
            new_aims[result[number]] = aim
    return result, new_aims
