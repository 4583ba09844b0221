"""Says what is wrong with a trade that was reported and not due, or due and not reported."""

from collections.abc import Iterator

from events.vocabulary import commands as c
from events.vocabulary.values import format_price, format_time
from projections.audit.book import BUY, SELL, ComplexOrder, Order, reaches
from projections.audit.checks import Basis, Breach, breach
from projections.audit.diagnosis.incident import Incident
from projections.audit.fixed_events import Trade

_CONTINUOUS = ("O4", "F3")


def told(trade: Trade) -> str:
    return f"{trade.buy} bought {trade.qty:,} from {trade.sell} at {format_price(trade.price)}"


def _owed(trade: Trade) -> str:
    return f"{trade.buy} should have bought {trade.qty:,} from {trade.sell} at {format_price(trade.price)}"


def out_of_turn(incident: Incident, due: Trade, reported: Trade) -> Breach:
    basis = incident.basis[due]
    rule = "A2" if basis.rule == "A3" and due.series != reported.series else basis.rule
    why = "series open in listing order" if rule == "A2" else basis.why
    text = f"{told(reported)} out of turn: first {_owed(due)}, because {why}."
    # The order of the groups at a level is P5's, at the final level too.
    return breach("P5" if rule in ("P6", "P9") else rule, text)


def wrong_trade(incident: Incident, due: Trade | None, reported: Trade | None) -> list[Breach]:
    if reported is None:
        return [_omitted(due, incident.basis[due])] if due else []
    basis = incident.basis[due] if due else None
    if due and basis and basis.rule not in _CONTINUOUS:
        # An auction or a GDO has one right outcome, and its rule says more than any general one.
        return [_mismatch(incident, due, basis, reported)]
    if ending := incident.block_endings.get(reported.buy) or incident.block_endings.get(reported.sell):
        return [breach(ending.rule, f"{told(reported)}, but no such trade was due, because {ending.why}.")]
    if early := _premature(incident, reported):
        return [early]
    found = list(_impossible(incident, due, reported))
    if found:
        return list({each.check: each for each in reversed(found)}.values())[::-1]
    if due and basis:
        return [_mismatch(incident, due, basis, reported)]
    return [_uncalled_for(incident, reported)]


def _omitted(due: Trade, basis: Basis) -> Breach:
    rule, why = basis.rule, basis.why
    if rule in _CONTINUOUS:
        rule, why = "F1", "an incoming order trades with all that it reaches, short of the away price"
    elif basis.timing == "P7":
        rule, why = "P7", f"interest that reached the auction price ended the PIP, and {why}"
    where = f" in {due.series}" if rule.startswith("C") else ""
    return breach(
        rule, f"{_owed(due)}{where} at {format_time(due.at)}, because {why}; no such trade was reported."
    )


def _mismatch(incident: Incident, due: Trade, basis: Basis, reported: Trade) -> Breach:
    if due.at != reported.at:
        when = f"at {format_time(reported.at)}, but the trade was due at {format_time(due.at)}"
        return breach(
            basis.timing or ("F1" if basis.rule in _CONTINUOUS else basis.rule), f"{told(reported)} {when}."
        )
    if basis.rule in _CONTINUOUS and (due.buy == reported.buy) != (due.sell == reported.sell):
        ahead = due.sell if due.buy == reported.buy else due.buy
        text = f"{told(reported)}, but {ahead} was ahead in the queue, at {format_price(due.price)}: {basis.why}."
        return breach(basis.rule, text)
    if basis.rule == "A3" and due.price != reported.price:
        why = "the price that trades the most wins, then the smallest gap, the nearest to the reference, the lower"
        return breach("A2", f"{told(reported)}, but the opening price is {format_price(due.price)}: {why}.")
    if basis.rule in _CONTINUOUS and due.price == reported.price and due.qty != reported.qty:
        return Breach("quantity", "O4", f"{told(reported)}, but the two orders had {due.qty:,} to trade.")
    if due.series != reported.series or basis.rule.startswith("C"):
        text = f"{told(reported)} in {reported.series}, but {_owed(due)} in {due.series}, because {basis.why}."
        return breach(basis.rule, text)
    return breach(basis.rule, f"{told(reported)}, but {_owed(due)}, because {basis.why}.")


def _parties(incident: Incident, trade: Trade) -> Iterator[tuple[str, int, Order | None]]:
    for ref, sign in ((trade.buy, BUY), (trade.sell, SELL)):
        yield ref, sign, incident.party(ref, trade.series, sign)


def _premature(incident: Incident, trade: Trade) -> Breach | None:
    """A party that could not trade at all just then."""
    parties = list(_parties(incident, trade))
    orders = [order for _, _, order in parties if order]
    gdo = next((order.gdo for order in orders if order.gdo), None)
    if any(":" not in ref and ref.endswith("#gdo") for ref, _, _ in parties):
        why = "a GDO trades only as its Directed Order's exposure ends, if the order and the away market allow"
        ends = f" The exposure runs until {format_time(gdo.tradable_at)}." if gdo and gdo.tradable_at else ""
        return Breach("gdo_timing", "D6", f"{told(trade)} at {format_time(trade.at)}, but {why}.{ends}")
    series = incident.model.series.get(trade.series)
    if series and series.option_class.phase != "open":
        return breach("A1", f"{told(trade)}, but the class was not open.")
    for order in orders:
        if order.status == "held":
            return breach("D1", f"{told(trade)}, but {order.ref} was held by {order.ep}, and could not trade.")
        if order.status == "routed" and order.incoming_seq != incident.model.seq:
            return breach("F5", f"{told(trade)}, but {order.ref} was at another exchange.")
        if isinstance(order, ComplexOrder):
            return breach("C3", f"{told(trade)} in {trade.series}, but no such leg of {order.ref} was due.")
        auction = order.series.auction if order.status == "in_auction" else None
        if auction and auction.kind != "pip":
            return breach(
                "B1", f"{told(trade)}, but the auction had to run on until {format_time(auction.until)}."
            )
        if auction:
            entering = isinstance(incident.command, c.NewOrder | c.Quote | c.ModifyOrder)
            met = any(each.status != "in_auction" and each.incoming_seq == incident.model.seq for each in orders)
            rule = "P8" if met else "P7" if entering and trade.at == incident.command.at else "P1"
            return breach(rule, f"{told(trade)}, but the PIP had to run on until {format_time(auction.until)}.")
    for ref, sign, _ in parties:
        if series and ref.endswith("#quote") and ref.removesuffix("#quote") in series.side(sign).gdos:
            return Breach("gdo_protection", "D2", f"{told(trade)}, but that side of {ref} was shelved.")
    return None


def _impossible(incident: Incident, due: Trade | None, trade: Trade) -> Iterator[Breach]:
    """What makes a trade wrong whatever the queue was."""
    for ref, sign, order in _parties(incident, trade):
        if order is None or order.sign != sign or order.series.symbol != trade.series:
            side = "buy" if sign == BUY else "sell"
            yield Breach("quantity", "O4", f"{told(trade)}, but {ref} was not a live {side} in {trade.series}.")
            continue
        if (
            order.kind != "quote"
            and incident.spent(order) > incident.had(order)
            and (not due or trade.qty > due.qty)
        ):
            uses = f"had only {incident.had(order):,} left, and {incident.spent(order):,} were traded or cancelled"
            if incident.basis.get(trade) is None or incident.basis[trade].rule in _CONTINUOUS:
                yield Breach("quantity", "O4", f"{told(trade)}, but {ref} {uses}.")
        incoming = order.incoming_seq == incident.model.seq
        if order.limit is not None and not reaches(sign, order.limit, trade.price):
            repriced = due is not None and (due.buy, due.sell) == (trade.buy, trade.sell)
            rule = "F1" if incoming and not repriced else "O4"
            yield Breach("limits", rule, f"{told(trade)}, beyond the limit of {ref}, {format_price(order.limit)}.")
        away = order.protected_at
        if incoming and away is not None and not reaches(sign, away, trade.price):
            better = f"another exchange {'offered' if sign == BUY else 'bid'} {format_price(away)}"
            yield Breach("trade_through", "F1", f"{told(trade)} while {better}: a trade-through for {ref}.")


def _uncalled_for(incident: Incident, trade: Trade) -> Breach:
    if basis := incident.basis.get(trade):
        return Breach("quantity", basis.rule, f"{told(trade)}: that trade was due once, and was reported again.")
    if isinstance(incident.command, c.OpenClass):
        return breach("A2", f"{told(trade)}, which is no part of the opening match.")
    orders = [order for _, _, order in _parties(incident, trade) if order]
    if all(order.incoming_seq != incident.model.seq for order in orders):
        rule = "F3" if any(order.status == "exposed" for order in orders) else "F1"
        return breach(
            rule, f"{told(trade)}, but neither was incoming, and orders that wait do not trade unprompted."
        )
    return breach("O4", f"{told(trade)}, but by price and time the incoming order did not get that far.")
