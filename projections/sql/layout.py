"""Which projection tables there are. It needs no SQLAlchemy, so their Parquet files can be read without it."""

import os
from pathlib import Path

from events.record.archived import table_path

# Raised by any change to what a day's rows hold. Days projected by another revision are projected anew.
REVISION = 3

# Each table with the columns of its primary key.
# `seq` is in the key because a GTC order that expired overnight frees its id for the day.
KEYS = {
    "orders": "day order_ref seq",
    "order_events": "day seq event_no order_ref",
    "trades": "day seq event_no",
    "corrections": "day seq event_no",
    "quotes": "day seq event_no participant",
    "nbbo": "day series seq event_no",
    "rejections": "day seq event_no",
    "pip_auctions": "day order_ref seq",
    "pip_allocations": "day pip_order trade_id",
    "block_auctions": "day order_ref seq",
    "block_allocations": "day agency_order trade_id",
    "complex_orders": "day order_ref seq",
    "complex_legs": "day strategy series",
    "complex_trades": "day complex_id",
    "protections": "day seq",
    "protection_trips": "day seq event_no",
    "directed_orders": "day order_ref seq",
    "connections": "day connection seq",
    "session_cancellations": "day order_ref seq",
    "luld_periods": "day underlying seq",
    "phases": "day underlying seq",
    "series": "day series",
    "appointments": "day participant underlying",
    "participant_settings": "day seq participant",
    "projected_days": "day",
    "projector_memory": "day subject",
}
# A second way in.
INDEXES = {"order_events": "order_ref day", "trades": "series day seq", "pip_auctions": "series day seq"}
PUBLIC_NAMES = [name for name in KEYS if name != "projector_memory"]


def has_every_table(folder: Path, day: str) -> bool:
    return all(os.path.exists(table_path(folder, name, day)) for name in PUBLIC_NAMES)
