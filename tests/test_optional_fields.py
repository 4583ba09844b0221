"""Each optional field of a command is given a marked value, which must show in the state, the tables, `explain`
and FIX. Where it is left out on purpose, OMITTED says why. So a new field cannot take its default in silence.
"""

import re
import sqlite3
from contextlib import closing
from functools import cache
from tempfile import TemporaryDirectory

import pytest
from msgspec import structs

from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import Rejected
from exchange.core.snapshot import encode_state
from projections.output.manual import LISTED
from tests.fix.bench import FURTHER, Bench
from tests.support.cli import boxreplay
from tests.support.days import command

QUOTED = "quote 0 MM1 10 2.00 3.00 10;"
ORDER = "new_order 0 OFP1 x buy 5 1.00;"
DIRECTED = f"{QUOTED} new_order 0 OFP1 x buy 50 3.00 account=customer directed_to=MM1;"
PIP = "start_pip 0 OFP1 x buy 50 3.00 p 2.90"
DIRECTED_PIP = f"{DIRECTED} pip_directed 0 MM1 OFP1:x p 2.90"
BLOCK = f"{QUOTED} start_block 0 OFP1 x buy 500 2.50 c solicitation"
COMPLEX = "complex_order 0 OFP1 x buy 5 legs=CALL:1,PUT:-1"
SIDES = "bid=1.35|1.30 bid_qty=371|5 ask=2.75|2.80 ask_qty=733|5"
ACCOUNT = "account=customer|- firm_account=marked|-"
# The order to explain, and commands with `;` between them. `field=marked|plain` is tried both ways.
SCENES = [
    (None, 'start_day 0 2013-05-07 rules={"pip_ms":737}|-'),
    (None, "list_series 0 ZED1130518C00050000 grid=penny|- underlying=MARK|ZED previous_close=7.37|-"),
    (None, "list_series 0 ZED130518C00050000 component=marked|- multiplier=37|-"),
    (None, 'set_participant 0 OFP2 appointments=["MARK"]|["XYZ"] accepts_directed=true|-'),
    (None, "set_enabled 0 OFP2 false trader=marked|plain"),
    (None, "connect 0 new OFP2 trader=marked|- component=gateway37|-"),
    ("OFP1:x", "new_order 0 OFP1 x buy 5 1.00 duration=session; WAIT; disconnect 0 OFP1 reason=logout|-"),
    ("OFP1:x", f"away_quote 0 venue=MARK|- {SIDES}; new_order 0 OFP1 x buy 5 2.80"),
    (None, "underlying_quote 0 XYZ bid=49.37|49.00 ask=50.73|51.00 lower_band=47.37|47.00 upper_band=53.73|53.00"),
    ("OFP1:x", f"new_order 0 OFP1 x buy 5 price=1.35|1.00 duration=gtc|- {ACCOUNT}"),
    (
        "OFP1:x",
        f"{ORDER[:-1]} account=customer duration=gtc expires_on=2013-05-17|- routing=route|-",
    ),
    ("OFP1:x", f"{QUOTED} new_order 0 OFP1 x buy 5 account=customer order_type=box_top|market directed_to=MM1"),
    ("OFP1:x", f"{QUOTED} new_order 0 OFP1 x buy 5 3.00 account=customer directed_to=MM1|-"),
    ("OFP1:x", f"{ORDER} modify_order 0 OFP1 x qty=737|6 price=1.35|1.05 request_id=marked|-"),
    ("OFP1:x", f"{ORDER} cancel_order 0 OFP1 x request_id=marked|-"),
    ("MM1#quote", f"quote 0 MM1 {SIDES} request_id=marked|-"),
    ("OFP1:x", f"{QUOTED} start_pip 0 OFP1 x buy 50 primary_id=p start_price=2.90 price=2.95|3.00"),
    ("OFP1:x", f"{QUOTED} start_pip 0 OFP1 x buy 50 primary_id=p start_price=2.90 order_type=box_top|market"),
    ("OFP1:x", f"{QUOTED} {PIP} duration=day|- firm_account=marked|-"),
    *(
        (primary, f"{start} {fields}")
        for primary, start in (
            ("OFP1:p", f"{QUOTED} {PIP}"),
            ("MM1:p", DIRECTED_PIP),
        )
        for fields in (
            "primary_type=max_improvement|- primary_duration=day|-",
            "surrender_qty=37|-",
            "primary_type=max_improvement improvement_limit=2.37|-",
        )
    ),
    ("OFP2:i", f"{QUOTED} {PIP}; improvement_order 0 OFP2 i 5 2.80 duration=day|- {ACCOUNT}"),
    ("OFP1:x", f"{DIRECTED} update_gdo 0 MM1 OFP1:x price=2.75|- qty=37|-"),
    (
        "OFP1:x",
        "away_quote 0 9 1.00 2.50 9; new_order 0 OFP1 x buy 5 2.50 account=customer routing=route; WAIT;"
        "route_result 0 OFP1:x 5 price=2.35|2.50",
    ),
    (
        "OFP1:x",
        f"{BLOCK} surrender_qty=373|- firm_account=marked|-",
    ),
    ("OFP1:x", f"{COMPLEX} price=1.37|1.30 duration=session|- expose=false|- {ACCOUNT}"),
    ("OFP1:x", f"{COMPLEX} order_type=market|limit"),
    ("OFP1:x", f"{ORDER} cancel_all 0 OFP1 series=CALL|PUT what=orders|quotes request_id=marked|-"),
    ("OFP1:x", f"list_series 0 OTHER; {ORDER} cancel_all 0 OFP1 underlying=XYZ|ABC"),
    ("OFP1:x", f"{ORDER} new_order 0 OFP1 y buy 5 1.00; withdraw 0 OFP1 order_id=x|y"),
    (
        "MM1#quote",
        "set_protection 0 MM1 XYZ 1000 max_trades=371|- max_volume=373|- max_value=377.00|- max_delta=379|-",
    ),
]
CHOICE = re.compile(r"(\w+)=([^\s|;]+)\|([^\s;]+)")
FIELDS = {
    f"{line.split()[0]}.{found[1]}": (order, script, found)
    for order, script in SCENES
    for line in script.split(";")
    for found in CHOICE.finditer(line)
}
# The fields that match a pattern are not in those views.
OMITTED = [
    (
        r"(start_day|list_series|set_participant|set_enabled|connect)\..*",
        "explain fix",
        "They are of no one order.",
    ),
    (
        r"start_day.rules|set_enabled.trader",
        "tables",
        "`state` and `log` show them.",
    ),
    (r"underlying_quote\..*", "state tables explain fix", "Only the limit state that follows from them is kept."),
    (r"away_quote\..*", "fix", "An order's reports say nothing of other exchanges' quotes."),
    (r"away_quote.venue", "tables", "The tables have the best of the other exchanges, and not each one."),
    (r"away_quote.(bid|ask)_qty", "explain", "No rule turns on another exchange's size."),
    (r"disconnect.reason|route_result.price", "state", "Once it has had its effect, no rule asks for it."),
    (r".*\.request_id", "state fix", "No rule reads it. FIX echoes the ClOrdID of a request that came by FIX."),
    (r"(quote|set_protection)\..*", "fix", "Its acknowledgement does not repeat it."),
    (
        r"new_order.routing|complex_order.expose|.*\.(surrender_qty|improvement_limit|primary_type)",
        "fix",
        "An ExecutionReport has no field for it.",
    ),
    (
        r"(start_pip|improvement_order).duration|.*\.primary_duration",
        "state tables explain fix",
        "It is there so that a Session Order can be refused, and takes no other value than `day`.",
    ),
]


@cache
def views(order, script):
    with TemporaryDirectory() as folder:
        with Bench(store := f"{folder}/day.db", **FURTHER) as bench:
            clients = bench.logged_on("OFP1", "OFP2", "MM1")
            for line in script.split(";"):
                if "WAIT" in line:
                    bench.wait(5)
                    continue
                if "start_day" in line:
                    bench.operate("close_market")
                    bench.clock.instant += 86_400 * 10**9
                events = bench.venue.operate(command(line.replace("order_type=limit", "price=1.00")))
                assert not any(isinstance(each, Rejected) for each in events), (line, events)
            bench.commit()
        assert boxreplay("project", "--store", store).returncode == 0
        with closing(sqlite3.connect(store)) as tables:
            rows = [tables.execute(f"SELECT * FROM {each.name}").fetchall() for each in LISTED]
        story = boxreplay("explain", order, "--store", store).stdout if order else ""
    fix = b"".join(message.raw for client in clients for message in client.take()).decode()
    shown = {
        "state": encode_state(bench.venue.state).decode(),
        "tables": str(rows),
        "explain": story,
        "fix": re.sub(r"\x01(9|10|52)=[^\x01]*", "", fix),
    }
    return {name: re.sub(r"\b[0-9a-f]{64}\b|\W", "", text) for name, text in shown.items()}


def test_every_optional_field_has_a_scene():
    optional = {
        f"{name}.{field.name}"
        for name, kind in COMMAND_TYPES.items()
        for field in structs.fields(kind)
        if not field.required
    }
    assert optional == set(FIELDS)


@pytest.mark.parametrize("field", FIELDS)
def test_a_marked_value_shows_wherever_it_is_not_omitted_on_purpose(field):
    order, script, choice = FIELDS[field]
    marked = views(order, CHOICE.sub(r"\1=\2", script))
    plain = views(order, CHOICE.sub(r"\1=\2", script.replace(choice[0], f"{choice[1]}={choice[3]}")))
    # Each view has its own spelling of a keyword, so there a difference is all that can be asked.
    mark = re.sub(r"\W", "", choice[2]) if re.fullmatch(r"marked|MARK|[\d.-]+", choice[2]) else ""
    lacking = {name for name in marked if marked[name] == plain[name] or mark not in marked[name]}
    omitted = {name for pattern, names, _ in OMITTED if re.fullmatch(pattern, field) for name in names.split()}
    assert lacking == omitted
