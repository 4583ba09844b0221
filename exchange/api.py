"""The public API: see docs/reference/python-api.md. What is named here keeps working in later releases."""

from events.errors import BoxreplayError, InputError, StoreError
from events.input.files import read_commands
from events.input.parse import parse_command
from events.record.store import Store, open_store
from events.vocabulary.text import to_dict
from exchange.core.state import State
from exchange.driving.practising import practice
from exchange.driving.rerunning import rerun
from exchange.driving.stepping import Exchange, describe_state, reduce, state_at, state_hash
from exchange.evidence.verifying.days import verify
from exchange.recording.files import record
from exchange.simulation.day import simulate

__all__ = [
    "BoxreplayError",
    "Exchange",
    "InputError",
    "State",
    "Store",
    "StoreError",
    "describe_state",
    "open_store",
    "parse_command",
    "practice",
    "read_commands",
    "record",
    "reduce",
    "rerun",
    "simulate",
    "state_at",
    "state_hash",
    "to_dict",
    "verify",
]
