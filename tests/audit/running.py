"""Runs days through the exchange, and hands the outcome to the audit, as it is or tampered with."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

from events.vocabulary.text import to_dict, to_line
from exchange.core.reducer import step
from exchange.core.state import State
from projections.audit.auditor import audit_entries
from projections.audit.event_files import read_events
from projections.audit.files import audit_files

# From the public format, and on purpose not from the audit's own list.
FIXED = {
    "trade": "series price qty buy sell",
    "rejected": "reason",
    "order_cancelled": "order qty reason",
    "order_exposed": "order qty price",
    "order_routed": "order qty price venue",
    "gdo_created": "order qty price",
    "notice_delivered": "order connection",
    "bbo": "series bid bid_qty ask ask_qty",
    "complex_trade": "strategy price qty buy sell",
    "quotes_pulled": "participant underlying reason",
    "trade_busted": "trade_id",
    "trade_adjusted": "trade_id price",
}


def entries(commands, revision=None):
    state = State() if revision is None else State(revision=revision)
    for command in commands:
        events = step(state, command)
        yield state.seq, command, events


def findings(run, revision=None):
    return [finding for result in audit_entries(run, revision) for finding in result.findings]


def printed(commands, revision=None):
    """The events as `run` prints them."""
    return [to_dict(event) for _, _, events in entries(commands, revision) for event in events]


def only_fixed(events):
    return [
        {name: event[name] for name in ("type", "seq", "at", *FIXED[event["type"]].split())}
        for event in events
        if event["type"] in FIXED
    ]


def write_events(path: Path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def write_commands(path: Path, commands):
    path.write_bytes(b"".join(map(to_line, commands)))
    return path


def audit_printed(commands, events, folder):
    path = write_events(folder / "events.jsonl", events)
    return audit_files(enumerate(commands, 1), "commands", read_events(str(path)), "events")


def tamper(store, sql):
    with closing(sqlite3.connect(store)) as connection, connection:
        for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            connection.execute(f"DROP TRIGGER {name}")
        connection.execute(sql)
