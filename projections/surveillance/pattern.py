"""What the patterns share: an episode, and the making of an alert."""

from collections.abc import Mapping
from decimal import Decimal
from hashlib import sha256
from typing import ClassVar, Final

from events.support.text import listed
from events.vocabulary.refs import participant_of
from events.vocabulary.values import MILLISECOND_NS, SECOND_NS, TICKS, WIDE_TICK_FROM, format_time
from projections.market.book import LONG_AGO, BookSide, Move, Order
from projections.market.listener import Listener
from projections.surveillance.alerts import Alert

# An episode can last all day. Past this many orders its alert names no more, so that memory stays bounded.
MOST_ORDERS: Final = 1000
_NEAR_CENTS: Final = 10
_NEAR_TICKS: Final = 3
# A firm, a trader and a `firm_account`.
Sender = tuple[str, str | None, str | None]


def sender_of(order: Order) -> Sender:
    """As it is now: another trader may replace a quote."""
    return order.participant, order.trader, order.firm_account


def is_near(side: BookSide, price: int, times: int = 1) -> bool:
    """Whether a price is no further behind the national best than half the spread, ten cents or three ticks."""
    best = side.published()
    if best is None or (behind := side.sign * (best - price)) <= times * _NEAR_CENTS:
        return True
    far_side = side.other.published()
    tick = TICKS[side.series.grid][1 if price >= WIDE_TICK_FROM else 0]
    return behind <= times * max(_NEAR_TICKS * tick, 0 if far_side is None else abs(far_side - best) // 2)


class Episode:
    """Who and what an alert is about, gathered as it unfolds. `seq` and `at` are the moment to look at."""

    def __init__(self, order: Order, seq: int, at: int) -> None:
        """The alert will name the firm and the series of `order`."""
        self.order = order
        self.seq = self.first_seq = self.last_seq = seq
        self.at = self.first_at = self.last_at = at
        self.refs: dict[str, None] = {}
        self.has_more_orders = False
        self.senders: set[Sender] = set()

    def reach(self, seq: int, at: int) -> None:
        """Stretches the episode to take in a moment."""
        self.first_seq, self.last_seq = min(self.first_seq, seq), max(self.last_seq, seq)
        self.first_at, self.last_at = min(self.first_at, at), max(self.last_at, at)

    def involve(self, order: Order) -> None:
        """Names an order, from when it was entered. One carried from an earlier day stretches nothing."""
        self.name(order.ref)
        if order.owner == self.order.owner:
            self.senders.add(sender_of(order))
        if order.entered_at != LONG_AGO:
            self.reach(order.entered_seq, order.entered_at)

    def name(self, ref: str) -> None:
        if len(self.refs) < MOST_ORDERS:
            self.refs[ref] = None
        elif ref not in self.refs:
            self.has_more_orders = True

    def copy(self) -> "Episode":
        twin = Episode(self.order, self.seq, self.at)
        twin.reach(self.first_seq, self.first_at)
        twin.reach(self.last_seq, self.last_at)
        twin.refs, twin.senders, twin.has_more_orders = dict(self.refs), set(self.senders), self.has_more_orders
        return twin


class Pattern(Listener):
    """One day's watch for one pattern. A subclass overrides the moments that it cares about."""

    NAME: ClassVar[str] = ""
    DESCRIPTION: ClassVar[str] = ""
    DEFAULTS: ClassVar[dict[str, str]] = {}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        self.day = day
        self.thresholds = thresholds
        # Those that nothing later can change.
        self.alerts: list[Alert] = []

    def unfinished(self, now: int) -> list[Alert]:
        """The episodes that meet the definition if nothing more happens until `now`, but may yet grow."""
        return []

    def nanoseconds(self, threshold: str) -> int:
        return int(self.thresholds[threshold] * (MILLISECOND_NS if threshold.endswith("_ms") else SECOND_NS))

    def alert(self, episode: Episode, mark: str, contracts: int, gain: int | None, evidence: str) -> Alert:
        """`gain` is cents times contracts. `mark` tells this episode from others, and is fixed as it grows."""
        participant, series = episode.order.participant, episode.order.side.series
        firms = sorted({participant, *(firm for firm, _, _ in episode.senders)})
        traders = {trader for _, trader, _ in episode.senders}
        settings = " ".join(f"{name}={value.normalize():f}" for name, value in sorted(self.thresholds.items()))
        identity = "\n".join((self.day, self.NAME, settings, participant, series.symbol, mark))
        if len(firms) > 1:
            evidence += f" {listed(firms)} count as one firm, since {episode.order.owner} owns them."
        if episode.has_more_orders:
            evidence += f" Only the first {MOST_ORDERS:,} orders are listed."
        if self.thresholds:
            evidence += (
                f" Thresholds: {', '.join([f'{key} {value:f}' for key, value in self.thresholds.items()])}."
            )
        return Alert(
            alert_id=f"{self.day.replace('-', '')}-{sha256(identity.encode()).hexdigest()[:10]}",
            day=self.day,
            pattern=self.NAME,
            participant=participant,
            trader=next(iter(traders)) if len(traders) == 1 else None,
            series=series.symbol,
            at=format_time(episode.at),
            seq=episode.seq,
            first_seq=episode.first_seq,
            last_seq=episode.last_seq,
            contracts=contracts,
            amount=None if gain is None else Decimal(f"{max(0, gain) * series.multiplier}e-2"),
            orders=tuple(episode.refs),
            evidence=evidence,
            underlying=series.underlying,
            first_at=format_time(episode.first_at),
            last_at=format_time(episode.last_at),
            traders=tuple(sorted(trader for trader in traders if trader is not None)),
            participants=tuple(firms),
            accounts=tuple(sorted({account for _, _, account in episode.senders if account is not None})),
        )


def within(cents: int, moves: set[Move]) -> int:
    """A gain on one contract, cut to what the moves add up to."""
    sizes = [move.cents for move in moves if move.cents is not None]
    return min(cents, sum(sizes)) if len(sizes) == len(moves) else cents


def customers_order(ref: str, own: Order, side: str, qty: int) -> str:
    """Evidence gives no other firm's reference, since a case file may go to a reader who must not see it."""
    said = f"a customer's {side} of {qty:,}"
    return f"{ref}, {said}," if participant_of(ref) == own.participant else said


def word(side: BookSide, for_a_buy: str, for_a_sell: str) -> str:
    return for_a_buy if side.sign > 0 else for_a_sell


def seconds(nanoseconds: int) -> str:
    """Rounded down, so that a figure never seems to be past its threshold."""
    shown = nanoseconds - nanoseconds % MILLISECOND_NS or nanoseconds
    return f"{Decimal(shown).scaleb(-9).normalize():f} s"


def percent(part: int, whole: int) -> str:
    """To a tenth, rounded down."""
    return f"{Decimal(1000 * part // whole).scaleb(-1).normalize():f}%"
