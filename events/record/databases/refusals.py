"""The messages that the FIX gateway refused. They never became commands, so they are in no chain, and unproved."""

from typing import Any, NamedTuple

from sqlalchemy import BigInteger, Column, MetaData, Table, Text, inspect, select

from events.record.store import Store

metadata = MetaData()


def _column(name: str, kind: Any, doc: str, *, key: bool = False, nullable: bool = False) -> Column[Any]:
    return Column(name, kind, primary_key=key, nullable=nullable, autoincrement=False, info={"doc": doc})


refused_messages = Table(
    "refused_messages",
    metadata,
    _column("day", Text, "the trading day", key=True),
    _column("refusal_no", BigInteger, "counts the day's refusals, from 1", key=True),
    _column("after_seq", BigInteger, "the last command that was recorded before it"),
    _column("time", Text, "exchange time"),
    _column("connection", Text, "the sender's connection, which is its SenderCompID"),
    _column("participant", Text, "the connection's owner"),
    _column("msg_seq_num", BigInteger, "MsgSeqNum (34)"),
    _column("msg_type", Text, "MsgType (35)"),
    _column("cl_ord_id", Text, "ClOrdID (11), or else QuoteID (117)", nullable=True),
    _column("reason", Text, "the reason code, or the text of a session Reject"),
    _column("message", Text, "its fields, with | between them and any password masked"),
    info={"doc": "a FIX message that the gateway refused, so that it is no command. It is in no hash chain"},
)


class RefusedMessage(NamedTuple):
    day: str
    refusal_no: int
    after_seq: int
    time: str
    connection: str
    participant: str
    msg_seq_num: int
    msg_type: str
    cl_ord_id: str | None
    reason: str
    message: str


def refusals_of(store: Store, day: str) -> list[RefusedMessage]:
    """Oldest first. A bundle has none, and nor has a store that is older than the table."""
    query = select(refused_messages).where(refused_messages.c.day == day).order_by(refused_messages.c.refusal_no)
    with store.reading() as connection:
        if not inspect(connection).has_table(refused_messages.name):
            return []
        return [RefusedMessage(*row) for row in connection.execute(query)]
