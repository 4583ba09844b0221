"""Market makers: `quotes`, `appointments`, `participant_settings`, `protections` and `protection_trips`."""

from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.values import Side
from projections.sql.folds.context import Context
from projections.sql.notes import QuoteNote, SeriesNote
from projections.sql.rows.market import AppointmentRow, ParticipantSettingRow
from projections.sql.rows.trading import ProtectionRow, ProtectionTripRow, QuoteRow

_WITHDRAWALS = {
    "end_of_day": "withdrawn",
    "requested": "mass_cancelled",
    "withdrawn": "withdrawn_on_request",
    "protection": "pulled",
}


def appointed(c: Context, event: e.ParticipantSet) -> None:
    c.ledger.appointments.extend([AppointmentRow(event.participant, each) for each in event.appointments])
    c.ledger.participant_settings.append(
        ParticipantSettingRow(
            event.seq, c.at, event.at, event.participant, " ".join(event.appointments), int(event.accepts_directed)
        )
    )


def accepted(c: Context, event: e.QuoteAccepted) -> None:
    note = c.ledger.series_notes[event.series]
    quote = note.quotes.get(event.participant)
    if quote is None:
        quote = note.quotes[event.participant] = QuoteNote()
    quote.bid, quote.bid_qty, quote.ask, quote.ask_qty = event.bid, event.bid_qty, event.ask, event.ask_qty
    quote.arrival_nbb, quote.arrival_nbo = note.nbb, note.nbo
    _note_sender(c, quote)
    _show(c, event, event.participant, event.series, note, "quoted")


def reduced(c: Context, event: e.Event, ref: str, series: str, side: Side, leaves: int, cause: str) -> None:
    note, maker = c.ledger.series_notes[series], participant_of(ref)
    quote = note.quotes[maker]
    _set_side(quote, side, quote.bid if side == "buy" else quote.ask, leaves, 0)
    _show(c, event, maker, series, note, cause)


def shelving(c: Context, event: e.QuoteShelved | e.QuoteReturned) -> None:
    note, shelved = c.ledger.series_notes[event.series], isinstance(event, e.QuoteShelved)
    quote = note.quotes[event.participant]
    _set_side(quote, event.side, event.price, event.qty, int(shelved))
    if not shelved:
        quote.arrival_nbb, quote.arrival_nbo = note.nbb, note.nbo
    _show(c, event, event.participant, event.series, note, "shelved" if shelved else "returned")


def withdrawn(c: Context, event: e.QuoteWithdrawn) -> None:
    """A GDO stays (M1, M4), so its side is shelved still, with nothing pending."""
    note = c.ledger.series_notes[event.series]
    quote = note.quotes[event.participant]
    quote.bid, quote.bid_qty, quote.ask, quote.ask_qty = None, 0, None, 0
    if event.reason == "requested":
        _note_sender(c, quote)
    _show(c, event, event.participant, event.series, note, _WITHDRAWALS[event.reason])


def protection_set(c: Context, event: e.ProtectionSet) -> None:
    c.ledger.protections.append(
        ProtectionRow(
            event.seq, c.at, event.participant, event.underlying, event.interval_ms, event.max_trades,
            event.max_volume, event.max_value, event.max_delta,
        )
    )  # fmt: skip


def pulled(c: Context, event: e.QuotesPulled) -> None:
    c.ledger.protection_trips.append(
        ProtectionTripRow(
            event.seq, c.event_no, c.at, event.participant, event.underlying, event.reason, event.trade_id,
            event.trades, event.volume, min(event.value, 2**63 - 1), event.delta,
        )
    )  # fmt: skip


def _note_sender(c: Context, quote: QuoteNote) -> None:
    sender = c.sender()
    quote.trader, quote.request_id = c.trader_of(sender.connection), sender.request_id


def _set_side(quote: QuoteNote, side: Side, price: int | None, qty: int, shelved: int) -> None:
    if side == "buy":
        quote.bid, quote.bid_qty, quote.bid_shelved = price if qty else None, qty, shelved
    else:
        quote.ask, quote.ask_qty, quote.ask_shelved = price if qty else None, qty, shelved


def _show(c: Context, event: e.Event, maker: str, series: str, note: SeriesNote, cause: str) -> None:
    quote = note.quotes[maker]
    two_sided = 1 if quote.bid_qty and quote.ask_qty and not (quote.bid_shelved or quote.ask_shelved) else 0
    c.ledger.quotes.append(
        QuoteRow(
            event.seq, c.event_no, c.at, event.at, maker, series, note.underlying, cause, quote.bid,
            quote.bid_qty, quote.ask, quote.ask_qty, quote.bid_shelved, quote.ask_shelved, two_sided,
            quote.trader, quote.request_id,
        )
    )  # fmt: skip
