"""What a handler is given beside its event."""

from collections import deque
from typing import Final

from msgspec import json

from events.vocabulary.events import EVENT_TYPES, BlockFill, Event, PipFill, PipLevel
from events.vocabulary.values import is_strategy
from projections.sql.ledger import Ledger
from projections.sql.notes import Sender
from projections.sql.rows.complex import ComplexOrderRow, ComplexTradeRow
from projections.sql.rows.trading import OrderEventRow, OrderRow

AnyOrder = OrderRow | ComplexOrderRow
_TYPE_NAMES: Final = {kind: name for name, kind in EVENT_TYPES.items()}
_decode_sender: Final = json.Decoder(Sender).decode


class Context:
    """Nothing here but the ledger outlives a command, since a batch may end after any one."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        # The command as stored. Few handlers need it, so they decode it themselves.
        self.command = b""
        self.event_no = 0
        self.at = ""
        # What the end of an auction, or a complex trade, announced. Its trades are still to come.
        self.pip_fills: deque[tuple[PipLevel, PipFill]] = deque()
        self.block_fills: deque[BlockFill] = deque()
        self.complex_trade: ComplexTradeRow | None = None
        # Whether a class changed phase in this command.
        self.rephased = False

    def awaits_trades(self) -> bool:
        return bool(self.pip_fills or self.block_fills) or self.complex_trade is not None

    def order(self, ref: str, series: str) -> AnyOrder:
        """Only a strategy has a colon."""
        return self.ledger.complex_orders[ref] if is_strategy(series) else self.ledger.orders[ref]

    def find_order(self, ref: str) -> AnyOrder | None:
        """For an event that names no series. A GTC order that expired overnight has given up its id."""
        order = self.ledger.orders.find(ref)
        if order is None or order.ended_seq == 1:
            return self.ledger.complex_orders.find(ref) or order
        return order

    def sender(self) -> Sender:
        return _decode_sender(self.command)

    def trader_of(self, connection: str | None) -> str | None:
        row = None if connection is None else self.ledger.connections.find(connection)
        return None if row is None or row.ended_seq is not None else row.trader

    def trail(
        self, event: Event, order: AnyOrder, qty: int | None, price: int | None, detail: str = ""
    ) -> OrderEventRow:
        """Adds the event to the order's trail. The order is as the event left it."""
        row = OrderEventRow(
            event.seq, self.event_no, self.at, order.order_ref, order.participant, order.series,
            _TYPE_NAMES[type(event)], event.rule, qty, price, order.leaves, detail,
        )  # fmt: skip
        self.ledger.order_events.append(row)
        return row
