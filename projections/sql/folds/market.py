"""`series`, `phases`, `luld_periods` and `nbbo`, which is the book's top joined with other exchanges' quotes."""

from events.vocabulary import events as e
from events.vocabulary.values import osi_expiry, osi_is_call
from projections.market.book import EMPTY_TOP, joined
from projections.sql.folds.context import Context
from projections.sql.notes import ClassNote, DayNote, SeriesNote
from projections.sql.rows.market import LuldPeriodRow, NbboRow, PhaseRow, SeriesRow


def day_started(c: Context, event: e.DayStarted) -> None:
    c.ledger.day_notes.add(c.ledger.day, DayNote(event.rules.luld))


def market_closed(c: Context, event: e.MarketClosed) -> None:
    c.ledger.day_notes[c.ledger.day].closed = True


def listed(c: Context, event: e.SeriesListed) -> None:
    ledger, symbol, underlying = c.ledger, event.series, event.underlying
    note = ledger.series_notes.add(symbol, SeriesNote(underlying, event.multiplier))
    expiry = osi_expiry(symbol).isoformat()
    if event.seq == 1 and expiry < ledger.day:
        # It is restated only so that its GTC orders can be cancelled (A7).
        return
    option_class = ledger.class_notes.find(underlying)
    if option_class is None:
        phase = "closed" if ledger.day_notes[ledger.day].closed else "pre_opening"
        option_class = ledger.class_notes.add(underlying, ClassNote(phase, []))
        ledger.phases.add(underlying, PhaseRow(event.seq, c.at, event.at, underlying, phase, event.rule))
    option_class.series.append(symbol)
    note.is_open = option_class.phase == "open"
    ledger.series.append(
        SeriesRow(
            event.seq, c.at, event.at, symbol, underlying, expiry, "call" if osi_is_call(symbol) else "put",
            event.grid, event.component, event.previous_close, event.multiplier,
        )
    )  # fmt: skip


def phase_changed(c: Context, event: e.PhaseChanged) -> None:
    ledger, underlying = c.ledger, event.underlying
    before = ledger.phases[underlying]
    before.ended_seq, before.ended_at, before.ended_ns = event.seq, c.at, event.at
    ledger.phases.add(underlying, PhaseRow(event.seq, c.at, event.at, underlying, event.phase, event.rule))
    option_class = ledger.class_notes[underlying]
    option_class.phase = event.phase
    for symbol in option_class.series:
        ledger.series_notes[symbol].is_open = event.phase == "open"
    ledger.day_notes[ledger.day].rephased.extend(option_class.series)
    c.rephased = True


def show_rephased(c: Context, seq: int) -> None:
    """At the command's end and no sooner: until its `bbo`, a reopened book has the top from before the halt."""
    rephased = c.ledger.day_notes[c.ledger.day].rephased
    for series in rephased:
        _show(c, seq, series, c.ledger.series_notes[series])
    rephased.clear()
    c.rephased = False


def luld_changed(c: Context, event: e.LuldChanged) -> None:
    ledger, underlying = c.ledger, event.underlying
    if event.previous != "normal":
        before = ledger.luld_periods[underlying]
        before.ended_seq, before.ended_event_no, before.next_state = event.seq, c.event_no, event.state
        before.ended_at, before.ended_ns = c.at, event.at
    if event.state != "normal":
        in_force = int(ledger.day_notes[ledger.day].luld_in_force)
        period = LuldPeriodRow(event.seq, c.event_no, c.at, event.at, underlying, event.state, in_force)
        ledger.luld_periods.add(underlying, period)


def book_changed(c: Context, event: e.Bbo) -> None:
    note = c.ledger.series_notes[event.series]
    note.book = (event.bid, event.bid_qty, event.ask, event.ask_qty)
    _show(c, event.seq, event.series, note)


def away_quoted(c: Context, event: e.AwayQuoted) -> None:
    note = c.ledger.series_notes[event.series]
    away = note.venues[event.venue] = (event.bid, event.bid_qty, event.ask, event.ask_qty)
    for venue, top in note.venues.items():
        if venue != event.venue:
            away = joined(away, top)
    note.away = away
    _show(c, event.seq, event.series, note)


def _show(c: Context, seq: int, series: str, note: SeriesNote) -> None:
    """Adds a row if the best prices or their sizes are not those of the last."""
    book, away = note.book if note.is_open else EMPTY_TOP, note.away
    if (book, away) != note.shown:
        nbb, nbb_qty, nbo, nbo_qty = joined(book, away)
        bid, bid_qty, ask, ask_qty = book
        note.shown, note.nbb, note.nbo = (book, away), nbb, nbo
        c.ledger.nbbo.append(
            NbboRow(
                seq, c.event_no, c.at, series, nbb, nbb_qty, nbo, nbo_qty, bid, bid_qty, ask, ask_qty, away[0],
                away[2],
            )
        )  # fmt: skip
