"""What the patterns share: the moments that they are told of, and the making of an alert."""

from collections.abc import Mapping
from decimal import Decimal
from hashlib import sha256
from typing import ClassVar, Final

from events.vocabulary.events import Event, PipEnded, PipStarted, Trade
from events.vocabulary.values import MILLISECOND_NS, SECOND_NS, format_time
from projections.surveillance.alerts import Alert
from projections.surveillance.interest import LONG_AGO, BookSide, Listing, Order

# An episode can last all day. Past this many orders its alert names no more, so that memory stays bounded.
MOST_ORDERS: Final = 1000


class Episode:
    """Who and what an alert is about, gathered as it unfolds. `seq` and `at` are the moment to look at."""

    def __init__(self, participant: str, listing: Listing, seq: int, at: int) -> None:
        self.participant = participant
        self.listing = listing
        self.seq = self.first_seq = self.last_seq = seq
        self.at = self.first_at = self.last_at = at
        self.refs: dict[str, None] = {}
        self.has_more_orders = False
        self.traders: dict[str | None, None] = {}

    def reach(self, seq: int, at: int) -> None:
        """Stretches the episode to take in a moment."""
        self.first_seq, self.last_seq = min(self.first_seq, seq), max(self.last_seq, seq)
        self.first_at, self.last_at = min(self.first_at, at), max(self.last_at, at)

    def involve(self, order: Order) -> None:
        """Names an order, from when it was entered. One carried from an earlier day stretches nothing."""
        self.name(order.ref)
        if order.participant == self.participant:
            self.traders[order.trader] = None
        if order.entered_at != LONG_AGO:
            self.reach(order.entered_seq, order.entered_at)

    def name(self, ref: str) -> None:
        if len(self.refs) < MOST_ORDERS:
            self.refs[ref] = None
        elif ref not in self.refs:
            self.has_more_orders = True

    def copy(self) -> "Episode":
        twin = Episode(self.participant, self.listing, self.seq, self.at)
        twin.reach(self.first_seq, self.first_at)
        twin.reach(self.last_seq, self.last_at)
        twin.refs, twin.traders, twin.has_more_orders = dict(self.refs), dict(self.traders), self.has_more_orders
        return twin


class Pattern:
    """One day's watch for one pattern. A subclass overrides the moments that it cares about."""

    NAME: ClassVar[str] = ""
    DESCRIPTION: ClassVar[str] = ""
    DEFAULTS: ClassVar[dict[str, str]] = {}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        self.day = day
        self.thresholds = thresholds
        # Those that nothing later can change. The tracker takes them away.
        self.alerts: list[Alert] = []

    def unfinished(self, now: int) -> list[Alert]:
        """The episodes that meet the definition if nothing more happens until `now`, but may yet grow."""
        return []

    def on_opening(self, listing: Listing) -> None:
        """A series opens, or opens again."""

    def on_away_quote(self, listing: Listing) -> None:
        """The away market has changed."""

    def on_close(self, event: Event) -> None:
        """The market has closed."""

    def on_message(self, event: Event, order: Order, entered_qty: int) -> None:
        """Its owner has entered, modified or cancelled an order. `entered_qty` is the size of a new one."""

    def on_entered(self, event: Event, order: Order) -> None:
        """An order is new or entered again, and has not met the book yet."""

    def on_rested(self, event: Event, order: Order) -> None:
        """An order has joined the book. The best prices do not show it yet."""

    def on_reduced(self, event: Event, order: Order) -> None:
        """A resting order has become smaller, or has left the book."""

    def on_withdrawn(self, event: Event, order: Order) -> None:
        """An order has been withdrawn, as the docs define the word."""

    def on_retreat(self, event: Event, order: Order) -> None:
        """Its owner is withdrawing a resting order or quote side, or worsening its price. It still shows."""

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        """Any trade. `aggressor` is the incoming side of a book trade, if there is one."""

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        """A trade outside an auction and the opening."""

    def on_held(self, event: Event, order: Order, ep: str) -> None:
        """An Executing Participant holds a Directed Order."""

    def on_hold_ended(self, event: Event, order: Order, ep: str) -> None:
        """It holds that order no longer."""

    def on_pip_started(self, pip: PipStarted, order: Order, primary: Order) -> None:
        """A PIP has begun. The owner of `primary` is its initiator."""

    def on_pip_ended(self, end: PipEnded, pip: PipStarted, primary: Order, ended_by: Order | None) -> None:
        """A PIP has concluded. `ended_by` is the interest on the PIP Order's side that ended it early (P7)."""

    def nanoseconds(self, threshold: str) -> int:
        return int(self.thresholds[threshold] * (MILLISECOND_NS if threshold.endswith("_ms") else SECOND_NS))

    def passed(self, *names: str) -> str:
        """The thresholds, as an alert's evidence quotes them."""
        return "(" + ", ".join(f"{name} {self.thresholds[name]:f}" for name in names) + ")"

    def alert(self, episode: Episode, mark: str, contracts: int, gain: int | None, evidence: str) -> Alert:
        """`gain` is cents times contracts. `mark` tells this episode from others, and is fixed as it grows."""
        listing, traders = episode.listing, episode.traders
        settings = " ".join(f"{name}={value.normalize():f}" for name, value in sorted(self.thresholds.items()))
        identity = "\n".join((self.day, self.NAME, settings, episode.participant, listing.symbol, mark))
        if episode.has_more_orders:
            evidence += f" Only the first {MOST_ORDERS:,} orders are listed."
        return Alert(
            alert_id=f"{self.day.replace('-', '')}-{sha256(identity.encode()).hexdigest()[:10]}",
            day=self.day,
            pattern=self.NAME,
            participant=episode.participant,
            trader=next(iter(traders)) if len(traders) == 1 else None,
            series=listing.symbol,
            at=format_time(episode.at),
            seq=episode.seq,
            first_seq=episode.first_seq,
            last_seq=episode.last_seq,
            contracts=contracts,
            amount=None if gain is None else Decimal(f"{max(0, gain) * listing.multiplier}e-2"),
            orders=tuple(episode.refs),
            evidence=evidence,
            underlying=listing.underlying,
            first_at=format_time(episode.first_at),
            last_at=format_time(episode.last_at),
            traders=tuple(sorted(trader for trader in traders if trader is not None)),
        )


def word(side: BookSide, for_a_buy: str, for_a_sell: str) -> str:
    return for_a_buy if side.sign > 0 else for_a_sell


def some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seconds(nanoseconds: int) -> str:
    """Rounded down, so that a figure never seems to be past its threshold."""
    shown = nanoseconds - nanoseconds % MILLISECOND_NS or nanoseconds
    return f"{Decimal(shown).scaleb(-9).normalize():f} s"


def percent(part: int, whole: int) -> str:
    """To a tenth, rounded down."""
    return f"{Decimal(1000 * part // whole).scaleb(-1).normalize():f}%"
