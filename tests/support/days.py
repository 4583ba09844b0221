"""Small days written a command a line, on the same exchange as the conformance cases.

    new_order 1 ofp x buy 5 2.10 account=customer

The second word is the time, in seconds after 10:00:00. Then come the fields that POSITIONAL names, and any others
as name=value. An order's price may be `market`, `box_top` or `market_on_opening`; `-` leaves a field out.
The series is CALL unless one is named. A series may go by its name here, and legs are written as CALL:1,PUT:-1.
"""

import json
from decimal import Decimal
from io import BytesIO
from pathlib import Path

from events.input.files import read_commands
from events.input.parse import parse_command
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.values import format_time

CASES = sorted((Path(__file__).parents[1] / "cases").rglob("*.jsonl"))
CALL, PUT, OTHER = "XYZ130518C00050000", "XYZ130518P00050000", "ABC130518C00020000"
# Listed only by the scripts that need them.
HIGH, HIGHER = "XYZ130518C00055000", "XYZ130518C00060000"
NAMED = {"CALL": CALL, "PUT": PUT, "OTHER": OTHER, "HIGH": HIGH, "HIGHER": HIGHER}
TEN_O_CLOCK = 10 * 3600 * 10**9

POSITIONAL = {
    "new_order": "connection order_id side qty price",
    "start_pip": "connection order_id side qty price primary_id start_price",
    "pip_directed": "connection order primary_id start_price",
    "improvement_order": "connection order_id qty price",
    "modify_order": "connection order_id",
    "cancel_order": "connection order_id",
    "quote": "connection bid_qty bid ask ask_qty",
    "away_quote": "bid_qty bid ask ask_qty",
    "release_directed": "connection order",
    "update_gdo": "connection order",
    "route_result": "order qty price",
    "connect": "connection participant",
    "disconnect": "connection reason",
    "component_failure": "component kind",
    "open_class": "underlying",
    "halt_class": "underlying",
    "luld_state": "underlying state",
    "underlying_quote": "underlying bid ask lower_band upper_band",
    "list_series": "series",
    "set_participant": "participant",
    "set_enabled": "participant enabled",
    "start_day": "date",
    "start_block": "connection order_id side qty price contra_id mechanism",
    "complex_order": "connection order_id side qty price legs",
    "cancel_all": "connection",
    "withdraw": "participant order_id",
    "set_protection": "connection underlying interval_ms",
    "bust_trade": "trade_id",
    "adjust_trade": "trade_id price",
}
CONNECT = """
connect 0 ofp OFP
connect 0 bd1 BD1
connect 0 bd2 BD2
connect 0 mm1 MM1
connect 0 mm2 MM2
connect 0 ofp2 OFP component=gateway2
"""
_SET_UP = f"""
list_series 0 {CALL} previous_close=2.05
list_series 0 {PUT}
list_series 0 {OTHER} component=engine2
set_participant 0 OFP
set_participant 0 BD1
set_participant 0 BD2
set_participant 0 MM1 appointments=["XYZ"] accepts_directed=true
set_participant 0 MM2 appointments=["XYZ"]
{CONNECT}
"""


def spelled_out(legs):
    return " ".join(
        NAMED.get(name, name) + ":" + ratio for name, ratio in (leg.split(":") for leg in legs.split(","))
    )


def command(line):
    kind, seconds, *words = line.split()
    fields = dict(zip(POSITIONAL.get(kind, "").split(), (word for word in words if "=" not in word), strict=False))
    fields |= dict(word.split("=", 1) for word in words if "=" in word)
    if kind in ("new_order", "start_pip", "complex_order") and "order_type" not in fields:
        fields["order_type"] = fields.pop("price") if fields["price"][0].isalpha() else "limit"
    if "legs" in fields:
        fields["legs"] = spelled_out(fields["legs"])
    if "series" in COMMAND_TYPES[kind].__struct_fields__ and kind != "cancel_all":
        fields.setdefault("series", CALL)
    if "series" in fields:
        fields["series"] = NAMED.get(fields["series"], fields["series"])
    fields = {
        name: json.loads(value) if value[0] in "[{" or value in ("true", "false") else value
        for name, value in fields.items()
        if value != "-"
    }
    return parse_command({"type": kind, "at": format_time(TEN_O_CLOCK + int(Decimal(seconds) * 10**9)), **fields})


def commands(script):
    return [command(line) for line in script.splitlines() if line.strip()]


def day(script, *, opened=True, start="2013-04-15"):
    """The set-up, with both classes open unless `opened` is false, and then the script."""
    opening = "open_class 0 XYZ\nopen_class 0 ABC" if opened else ""
    return commands(f"start_day 0 {start}\n{_SET_UP}\n{opening}\n{script}")


def parse_line(text):
    """The command of a file of one line."""
    (command,) = read_commands(BytesIO(text.encode("utf-8", "surrogatepass") if isinstance(text, str) else text))
    return command
