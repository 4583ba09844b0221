"""Blotters in the shapes that brokers export. All values are made up."""
# ruff: noqa: E501

import random
import re
from contextlib import suppress

import pytest
from msgspec.structs import replace

from events.errors import InputError
from events.record.days import select_days
from exchange.api import record
from projections import api
from projections.reconciling.contracts import contract_in
from projections.reconciling.reconciliation import reconcile
from tests.support.cli import boxreplay
from tests.support.days import day

# On 15 April OFP buys 5 calls at 2.10 at 10:00:01, and sells puts at 10:00:02: 1 at 1.05 and 2 at 1.00.
TRADING = """
    quote 0 mm1 50 2.00 2.10 50
    quote 0 mm1 50 1.00 1.20 50 series=PUT
    new_order 0 bd1 k buy 1 1.05 series=PUT
    new_order 1 ofp a buy 5 2.15
    new_order 2 ofp b sell 3 1.00 series=PUT
    close_market 9
"""
STATEMENTS = {
    "history with cash and shares": """\
"Transactions for account XXXX-1234 as of 04/20/2013"
"Date","Action","Symbol","Description","Quantity","Price","Fees & Comm","Amount",
"04/16/2013 as of 04/15/2013","Buy to Open","XYZ 05/18/2013 50.00 C","CALL XYZ CORP $50 EXP 05/18/13","5","$2.10","$3.25","-$1053.25",
"04/15/2013","Sell to Open","XYZ 05/18/2013 50.00 P","PUT XYZ CORP $50 EXP 05/18/13","3","$1.0167","$1.95","$303.05",
"04/15/2013","Buy","ABC","ABC INC","100","$31.2549","","-$3125.49",
"04/15/2013","Reinvest Shares","ABC","ABC INC","0.512","$31.25","","-$16.00",
"04/15/2013","Expired","XYZ 04/13/2013 45.00 P","PUT XYZ CORP $45 EXP 04/13/13","2","","","",
"04/15/2013","Bank Interest","","INT 03/16-04/15","","","","$1.37",
Transactions Total,"","","","","","","-$3890.32",
""",
    "phrases and notices": """\


Run Date,Action,Symbol,Security Description,Security Type,Quantity,Price ($),Amount ($),Settlement Date
 04/15/2013, YOU BOUGHT OPENING TRANSACTION, -XYZ130518C50, CALL (XYZ) XYZ CORP MAY 18 13 $50 (100 SHS),Margin,5,2.10,-1050,04/16/2013
 04/15/2013, YOU SOLD OPENING TRANSACTION, -XYZ130518P50, PUT (XYZ) XYZ CORP MAY 18 13 $50 (100 SHS),Margin,-3,1.02,305,04/16/2013

"The data in this file is for your own use, and is no offer to buy or sell."
Prices may be delayed, and so on, and so forth, at any time, in any market, without notice, or reason, by anyone, at all, ever
Date downloaded 04/20/2013 9:15 am
""",
    "the contract in the description": """\
Activity Date,Settle Date,Instrument,Description,Trans Code,Quantity,Price,Amount
4/15/2013,4/16/2013,XYZ,XYZ 5/18/2013 Call $50.00,BTO,5,$2.10,"($1,050.00)"
4/15/2013,4/16/2013,XYZ,XYZ 5/18/2013 Put $50.00,STO,1,$1.05,$105.00
4/15/2013,4/16/2013,XYZ,XYZ 5/18/2013 Put $50.00,STO,2,$1.00,$200.00
4/15/2013,4/15/2013,XYZ,Option Expiration for XYZ 4/13/2013 Put $45.00,OEXP,1S,,
4/12/2013,4/12/2013,,ACH Deposit,ACH,,,$500.00
""",
    "the side in the description": """\
DATE,TRANSACTION ID,DESCRIPTION,QUANTITY,SYMBOL,PRICE,AMOUNT
04/15/2013,901,Bought 5 XYZ May 18 2013 50.0 Call @ 2.10,5,XYZ May 18 2013 50.0 Call,2.10,-1050.00
04/15/2013,902,Sold 3 XYZ May 18 2013 50.0 Put @ 1.0167,3,XYZ May 18 2013 50.0 Put,1.0167,305.00
04/15/2013,903,REMOVAL OF OPTION DUE TO EXPIRATION,2,XYZ Apr 13 2013 45.0 Put,,0.00
***END OF FILE***
""",
    "sections with titles": "Account Statement\n\nCash Balance\nDATE,TIME,TYPE,DESCRIPTION,AMOUNT\n"
    + "4/15/13,01:00:00,BAL,Cash balance,\n" * 30
    + """
Account Order History
Notes,,Time Placed,Side,Qty,Symbol,Exp,Strike,Type,PRICE,,TIF,Status
,,4/15/13 10:00:01,BUY,+5,XYZ,18 MAY 13,50,CALL,2.15,LMT,DAY,FILLED

Account Trade History
,Exec Time,Side,Qty,Pos Effect,Symbol,Exp,Strike,Type,Price,Net Price,Order Type
,4/15/13 10:00:01,BUY,+5,TO OPEN,XYZ,18 MAY 13,50,CALL,2.10,2.10,LMT
,4/15/13 10:00:02,SELL,-1,TO OPEN,XYZ,MAY 13,50,PUT,1.05,1.05,LMT
,,SELL,-2,TO OPEN,XYZ,MAY 13,50,PUT,1.00,CREDIT,
,4/15/13 11:00:00,BUY,+100,TO OPEN,XYZ,,,STOCK,50.12,50.12,MKT

Options
Symbol,Option Code,Exp,Strike,Type,Qty,Trade Price
XYZ,XYZ130518C50,18 MAY 13,50,CALL,+5,2.15

Profits and Losses
Symbol,Description,P/L Open,Margin Req,Mark Value,P/L Day,P/L YTD
XYZ,XYZ CORP,$5.00,$0.00,$750.00,$5.00,$5.00
""",
    "sections in the first column": """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"April 15, 2013"
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,C. Price,Proceeds
Trades,Data,Order,Equity and Index Options,USD,XYZ 18MAY13 50 C,"2013-04-15, 10:00:01",5,2.10,2.2,-1050
Trades,SubTotal,,Equity and Index Options,USD,XYZ 18MAY13 50 C,,5,,,-1050
Trades,Data,Order,Equity and Index Options,USD,XYZ 18MAY13 50 P,"2013-04-15, 10:00:02",-3,1.016666667,1,305
Trades,Total,,Equity and Index Options,USD,,,,,,-745
Dividends,Header,Currency,Date,Description,Amount
Dividends,Data,USD,2013-04-15,ABC Cash Dividend,12
""",
    "orders with their status": """\
Name,Symbol,Side,Status,Filled,Total Qty,Price,Avg Price,Time-in-Force,Placed Time,Filled Time
XYZ,XYZ130518C00050000,Buy,Filled,5,5,@2.15,2.10,DAY,04/15/2013 09:00:00 CDT,04/15/2013 09:00:01 CDT
XYZ,XYZ130518P00050000,Sell,Cancelled,3,9,@1.00,1.017,DAY,04/15/2013 09:00:02 CDT,04/15/2013 09:00:02 CDT
XYZ,XYZ130518P00050000,Sell,Cancelled,0,7,@1.50,,DAY,04/15/2013 14:00:00 CDT,
""",
    "parts in columns, in Frankfurt": """\
T/D;Time (CEST);Underlying;Expiry;Strike;Put/Call;B/S;Qty;Px
15.04.2013;160001;XYZ;20130518;50,0;C;BC;5;2,10
15.04.2013;160002;XYZ;201305;50,0;P;SS;(1);1,05
15.04.2013;160002;XYZ;201305;50,0;P;SS;(2);1,00
""",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    record(path := tmp_path_factory.mktemp("statements") / "day.db", day(TRADING))
    return path


@pytest.fixture
def reconciled(store, tmp_path):
    def run(text, **options):
        (file := tmp_path / "fills.csv").write_text(text)
        with select_days(store) as days:
            return reconcile([str(file)], days, participant="OFP", **options)

    return run


@pytest.mark.parametrize("name", STATEMENTS)
def test_a_true_statement_agrees_and_each_false_term_in_it_is_a_break(reconciled, name):
    text = STATEMENTS[name]
    assert reconciled(text).breaks == []
    sides = {
        "Buy": "Sell",
        "BOUGHT": "SOLD",
        "BTO": "STO",
        "Bought": "Sold",
        "BUY,+": "SELL,-",
        "BC": "S",
        '",5,': '",-5,',
    }
    strikes = {
        "50.00 C": "55.00 C",
        "C50": "C55",
        "Call $50": "Call $55",
        "50.0 C": "55.0 C",
        "50,CALL": "55,CALL",
    }
    strikes |= {"50 C": "55 C", "C00050": "C00055", "50,0;C": "55,0;C"}
    for changes in ({"2.10": "2.20", "2,10": "2,20"}, {"XYZ": "XYW"}, sides, strikes):
        false = text
        for true, other in changes.items():
            false = false.replace(true, other)
        assert false != text and reconciled(false).breaks, changes


def test_an_average_must_be_right_to_its_last_decimal(reconciled):
    (found,) = reconciled(STATEMENTS["orders with their status"].replace("1.017", "1.016")).breaks
    assert (found.order, found.log, found.record) == ("OFP:b", "price=1.016", "price=1.0167")


PLAIN = "Symbol,Side,Qty,Price,Strike\nXYZ130518C00050000,B,5,2.10,50\n.XYZ130518P50,S,1,1.05,50\nXYZ_051813P50,S,2,1,50\n"


def test_a_column_that_contradicts_the_symbol_is_a_break(reconciled):
    assert reconciled(PLAIN).breaks == []
    assert [each.log for each in reconciled(PLAIN.replace("2.10,50", "2.10,55")).breaks] == [
        "series=XYZ130518C00055000"
    ]


def test_the_stock_may_stand_for_a_minis_root_and_friday_for_its_saturday(tmp_path):
    mini = "XYZ7130518C00077000"
    script = f"list_series 0 {mini} underlying=XYZ\nnew_order 0 bd1 s sell 1 2.00 series={mini}"
    record(store := tmp_path / "day.db", day(f"{script}\nnew_order 1 ofp a buy 1 2.00 series={mini}"))
    for contract, count in (
        ("XYZ,", 0),
        ("XYZ7,2013-05-18", 0),
        ("XYZ130518C77,", 0),
        (f"{mini},2013-05-17", 0),
        (f"{mini},2013-05-16", 1),
    ):
        (file := tmp_path / "fills.csv").write_text(f"Order ID,Symbol,Expiry,Qty,Price\na,{contract},1,2.00\n")
        with select_days(store) as days:
            assert len(reconcile([str(file)], days, participant="OFP").breaks) == count, contract


def test_a_damaged_statement_gives_breaks_or_a_message(reconciled):
    dice = random.Random(1)
    for _ in range(100):
        parts = re.split("([,;\n ])", dice.choice([*STATEMENTS.values()]))
        for _ in range(3):
            parts[dice.randrange(len(parts))] = dice.choice(
                [*parts, "", "0", "9" * 30, "-", "@", "0001-01-01", "1e9"]
            )
        with suppress(InputError):
            assert reconciled("".join(parts)).remarks()[-1].endswith(("break", "breaks"))


def test_the_remarks_account_for_every_term_column_and_row(reconciled):
    notes = [note.strip() for note in reconciled(STATEMENTS["history with cash and shares"]).notes[1:]]
    assert notes[:3] == [
        'compared date from "Date"; root, expiry, put or call and strike from "Symbol"; side from "Action"; '
        'quantity from "Quantity"; price from "Price"',
        "not compared: time and order",
        'columns not used: "Description", "Fees & Comm", "Amount"; --column FIELD=HEADER names one',
    ]
    assert "passed over 3 rows of cash, a notice or another entry that is no trade (lines 6, 7 and 8)" in notes
    assert {"passed over 1 total (line 9)", "passed over 1 trade in shares or other securities (line 5)"} <= set(
        notes
    )
    assert "passed over 1 line above the header (line 1)" in notes


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Qty,Price (Limit),Price (Avg)", "5,2.15,2.10"),
        ("Qty,Price,Qty Done,Done Px", "9,2.15,5,2.10"),
        ("Unfilled Qty,Qty,Fill Price,Price", "4,5,,2.10"),
        ("Qty,Price,Date", "5,2.10,2013-04-15T04:00:00Z"),
    ],
)
def test_the_fills_own_columns_are_taken_and_never_the_limit(reconciled, names, cells):
    found = reconciled(f"Symbol,{names}\nXYZ130518C50,{cells}\n")
    assert [each.order for each in found.breaks] == ["OFP:b"] * 2


def test_a_second_header_is_obeyed(reconciled):
    first, call, *puts = PLAIN.splitlines()
    text = f"Order blotter\n{first}\n{call}\nPage 2\nSymbol,Side,Price,Qty,Strike\n"
    assert reconciled(text + "XYZ130518P50,S,1.05,1,50\nXYZ130518P50,S,1.00,2,50\n").breaks == []
    assert len(reconciled(text + "\n".join(puts[1:]) + "\n").breaks) == 3


@pytest.mark.parametrize("header", ["Symbol,Side,Kurs,Menge,Strike", "Titel,Art,Kurs,Menge,Basis"])
def test_a_second_header_that_is_not_understood_is_refused_until_its_columns_are_named(reconciled, header):
    text = "\n".join([*PLAIN.splitlines()[:3], header, "XYZ130518P50,S,1.00,2,50\n"])
    with pytest.raises(InputError, match=r"line 4: line 5 seems to be a fill.* qty"):
        reconciled(text)
    named = dict(zip(("series", "side", "price", "qty"), header.split(","), strict=False))
    assert reconciled(text, columns=named).breaks == []


def three_fills(**columns):
    """OFP's true fills. A keyword replaces or adds a column."""
    cells = {
        "Symbol": "XYZ130518C50|XYZ130518P50|XYZ130518P50",
        "Side": "B|S|S",
        "Qty": "5|1|2",
        "Price": "2.10|1.05|1.00",
    }
    rows = zip(*([name, *own.split("|")] for name, own in (cells | columns).items()), strict=True)
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("columns", "breaks"),
    [
        ({"Side": "1|-1|-1"}, 0),
        ({"Side": "B/O|SELLSHORT|Written"}, 0),
        ({"Qty": "5 of 9|1-|2 contracts"}, 0),
        ({"Symbol": "XYZ MAY18 50 C|XYZ May 50 Put|XYZ 5/18 50P"}, 0),
        ({"Symbol": "XYZ MAY19 50 C|XYZ Jun 50 Put|XYZ 5/18 50P"}, 2),
        ({"Price": "2.15|1.00|1.00", "Status": "Filled at $2.10|Executed @ 1.05|Part filled then cancelled"}, 0),
        ({"State": "filled|filled|cancelled"}, 1),
        ({"Status": "Filled|Filled|Open"}, 1),
        ({"Status": "New|Open|Pending"}, 0),
        ({"OrdStatus": "2|1|4"}, 1),
        ({"Time": "14:00:01 UTC|09:00:02 CDT|10:00:02"}, 0),
        ({"Time": "09:00:01|09:00:02|09:00:02"}, 0),
        ({"Time": "10:00:01 PDT|10:00:02 PDT|10:00:02 PDT"}, 3),
        ({"Time": "10:15:01|10:15:02|10:15:02"}, 3),
    ],
)
def test_a_term_is_read_as_it_is_meant(reconciled, columns, breaks):
    assert len(reconciled(three_fills(**columns)).breaks) == breaks


def test_futures_bonds_and_totals_by_side_are_passed_over(reconciled):
    text = three_fills(Expiry="||", Date="2013-04-15||", Status="Done|Done|Done")
    found = reconciled(
        text + "ESM3,B,1,1550.25,20130621\n912828UN8,B,1000,99.125\n,S,3,1.02,,Total sold\n,,8,1.7,,Sum\n"
    )
    assert found.breaks == []
    assert {
        'took the status from "Status"',
        "passed over 2 trades in shares or other securities (lines 5 and 6)",
        "passed over 2 totals (lines 7 and 8)",
    } <= {note.strip() for note in found.notes}


def test_columns_are_named_by_the_user(store, tmp_path, reconciled):
    text = PLAIN.replace("Symbol,Side,Qty,Price", "Symbol,Side,St\xfcck,Kurs")
    (file := tmp_path / "de.csv").write_text(text, "cp1252")
    command = "reconcile", file, "--store", store, "--participant", "OFP"
    assert "line 1 has no known column for qty and price" in boxreplay(*command).stderr
    done = boxreplay(*command, "--column", "quantity=ST\xdcCK", "--column", "price=Kurs", "--column", "side=")
    assert done.returncode == 0 and '"Side"; --column' in " ".join(done.stdout.split())
    phrases = "Date,Description\n4/15/13,BOT +5 XYZ 100 18 MAY 13 50 CALL @2.10 BOX\n"
    (file := tmp_path / "phrases.csv").write_text(phrases + "4/15/13,SOLD -3 XYZ 100 MAY 13 50 PUT @1.02\n")
    assert not api.reconcile(
        store, file, participant="OFP", columns={"qty": "Description", "price": "Description"}
    )
    for given, cause in (
        ("price=Prize", "did you mean Price"),
        ("prise=Price", "did you mean price"),
        ("price", "="),
    ):
        with pytest.raises(InputError, match=cause):
            reconciled(PLAIN, columns=[given])


@pytest.mark.parametrize(
    "text",
    [
        "xyz 130518c52.5", "O:XYZ130518C00052500", "XYZ May18'13 52.5 CALL", "XYZ May 18 '13 $52.50 Call",
        "XYZ US 05/18/13 C52.5 Equity", "XYZ $52.5 Call 5/18/2013", "CALL XYZ 05/18/13 52.500",
        "XYZ 2013-05-18 C 52.5", "XYZ 18-May-2013 52,5 C", "XYZ 20130518 52.5C", "XYZ 100 (Weeklys) 18 MAY 13 52.5 CALL",
        "XYZ MAY 18, 2013 $ 52.500 Call", "XYZ/18MAY13/52.5/C", "XYZ-130518-52.5-C", "XYZ_130518C52.5", "US.XYZ130518C52500",
        "XYZ Call 52.5 18-May-13", "XYZ Call 2013/05/18 52.5", "May 18 2013 XYZ 52.5 Call", "XYZ 18.05.2013 52,5 C",
    ],
)  # fmt: skip
def test_symbols(text):
    assert contract_in(text, None) == "XYZ130518C00052500"


@pytest.mark.parametrize(
    "text",
    [
        "20130415;100001", "20130415-14:00:01", "2013-04-15T14:00:01.000Z", "Apr 15, 2013 10:00:01 AM ET",
        "10:00:01 AM EST 04/15/2013", "2013-04-15 22:00:01 GMT+8", "2013-04-15 19:30:01 +05:30",
        "20130415 09:00:01 US/Central", "4/15/2013 7:00:01 AM (PDT)", "2013-04-15 10:00:01-04", "2013-04-15 10:00:01,000",
        "Mon Apr 15 10:00:01 EDT 2013", "2013-04-15 09:00:01 America/Chicago", "2013-04-15 10:00:01 Eastern Daylight Time",
        "2013-04-15T10:00:01-04:00[America/New_York]", "2013-04-15 14:00:01 utc", "20130415100001",
    ],
)  # fmt: skip
def test_moments(reconciled, text):
    found = reconciled(f'Time,Symbol,Qty,Price\n"{text}",XYZ130518C50,5,2.10\n')
    assert [each.kind for each in found.breaks] == [
        "not_in_log"
    ] * 2 and 'date and time from "Time"' in found.notes[1]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("4/15/2013 10:00:01 IST", "zone"),
        ("ten", "date"),
        ("25:00", "time of day"),
        ("4/5/2013 10:00", "ambiguous"),
    ],
)
def test_a_moment_that_cannot_be_read_is_an_error(reconciled, cell, cause):
    with pytest.raises(InputError, match=f"line 2, field time: .*{cause}"):
        reconciled(f"Time,Symbol,Qty,Price\n{cell},XYZ130518C50,5,2.10\n")


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_exchanges_own_blotter_reconciles_whatever_the_ids(tmp_path, form):
    names = [
        " ",
        "a",
        "a ",
        " a",
        "=1+1",
        "'-a",
        "OFP:a",
        "x#quote",
        "NA",
        "007",
        "7.0",
        "Total",
        "_x000D_",
        'a","b',
    ]
    names += ["8=FIX.4.2|9=1|35=D|49=A|56=B|10=000|", "\U00050000", "Qty", '="a"']
    file = tmp_path / f"fills.{form}"
    *opening, order = day("quote 0 mm1 99 2.00 2.10 99\nnew_order 1 ofp a buy 1 2.10")
    record(
        store := tmp_path / "day.db",
        [*opening, *(replace(order, order_id=name, qty=1 + n % 3) for n, name in enumerate(names))],
    )
    assert boxreplay("report", "blotter", "--store", store, "-o", file).returncode == 0
    with select_days(store) as days:
        found = reconcile([str(file)], days)
    assert found.breaks == [] and f"{2 * len(names)} fills" in found.notes[-1]
