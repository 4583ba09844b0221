"""A firm's own list of fills."""

import csv
import datetime
import json
import random
from types import SimpleNamespace

import openpyxl
import pytest

from events.errors import InputError
from events.record.days import select_days
from events.record.store import open_store
from exchange.api import parse_command, record
from projections import api
from projections.reconciling.reconciliation import reconcile
from tests.support.cli import boxreplay

CALL = "XYZ130518C00050000"
HEADER = ["Trade Date", "Time", "ClOrdID", "Symbol", "B/S", "Quantity", "Price", "Commission"]
# The second fill is adjusted from 2.10, and a fourth is busted.
FILLS = [
    ["5/16/2013", "10:00:01", "a", CALL, "Buy", 5, "2.10", "0.50"],
    ["5/16/2013", "10:00:02", "a2", CALL, "B", 5, "$2.05", "0.50"],
    ["5/16/2013", "10:00:03", "b", CALL, "SLD", 3, "2", "0.30"],
]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    def order(at, name, side, qty, price):
        terms = {"series": CALL, "side": side, "qty": qty, "order_type": "limit", "price": price}
        return {
            "type": "new_order",
            "at": at,
            "connection": "mm" if name[0] == "m" else "ofp",
            "order_id": name,
            **terms,
        }

    early = {"at": "07:00"}
    commands = [
        {"type": "start_day", **early, "date": "2013-05-16"},
        {"type": "list_series", **early, "series": CALL},
        *({"type": "set_participant", **early, "participant": name} for name in ("OFP", "MM")),
        *({"type": "connect", **early, "connection": name.lower(), "participant": name} for name in ("OFP", "MM")),
        {"type": "open_class", "at": "09:30", "underlying": "XYZ"},
        order("10:00:00", "a", "buy", 20, "2.10"),
        order("10:00:01.4", "m1", "sell", 5, "2.10"),
        {
            "type": "modify_order",
            "at": "10:00:02",
            "connection": "ofp",
            "order_id": "a",
            "qty": 10,
            "request_id": "a2",
        },
        order("10:00:02.4", "m2", "sell", 5, "2.10"),
        order("10:00:03", "m3", "buy", 10, "2.00"),
        order("10:00:03.4", "b", "sell", 3, "2.00"),
        order("10:00:04", "c", "sell", 4, "2.00"),
        {"type": "adjust_trade", "at": "11:00", "trade_id": 2, "price": "2.05"},
        {"type": "bust_trade", "at": "11:00", "trade_id": 4},
    ]
    folder = tmp_path_factory.mktemp("blotters")
    with open_store(folder / "store", "create") as store:
        record(store, map(parse_command, commands))

        def breaks(rows, participant="OFP", **dialect):
            with open(folder / "blotter.csv", "w", newline="") as file:
                csv.writer(file, **dialect).writerows(rows)
            found = reconcile([str(folder / "blotter.csv")], select_days(store), participant=participant).breaks
            return [(each.kind, each.order, each.line, each.log, each.record) for each in found]

        yield SimpleNamespace(path=folder / "store", breaks=breaks)


def test_blotters_as_firms_keep_them(day):
    assert day.breaks([HEADER, *FILLS]) == []
    assert day.breaks([["Fills"], [], HEADER, *FILLS[::-1], ["Total", "", "", "", "", 13]], delimiter=";") == []
    assert day.breaks([["side", "qty", "price"], *(row[4:7] for row in FILLS)]) == []
    parts = ["Order ID", "Root", "Expiry", "P/C", "Strike", "Qty", "Fill Price", "Price", "TransactTime"]
    rows = [
        [n, "XYZ", "2013-05-18", "Call", 50, -row[5] if n == 3 else row[5], row[6], 9, f"20130516-14:00:0{n}.400"]
        for n, row in enumerate(FILLS, 1)
    ]
    assert day.breaks([parts, *rows]) == []
    in_chicago = [[row[0], row[1].replace("10:", "9:"), *row[2:]] for row in FILLS]
    assert day.breaks([HEADER, *in_chicago]) == []


def test_a_workbook(day, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    for row, price in zip(FILLS, (2.1, 2.05, 2.01), strict=True):
        book.active.append([datetime.date(2013, 5, 16), datetime.time.fromisoformat(row[1]), *row[2:6], price])
    book.save(tmp_path / "fills.xlsx")
    done = boxreplay("reconcile", tmp_path / "fills.xlsx", "--store", day.path, "--participant", "OFP", "--json")
    assert [(each["line"], each["log"], each["record"]) for each in json.loads(done.stdout)] == [
        (4, "price=2.01", "price=2.00")
    ]


@pytest.mark.parametrize(
    ("column", "value", "log", "recorded"),
    [
        (1, "10:05:03", "time=10:05:03.000", "time=10:00:03.400"),
        (2, "z", "order=z", "order=OFP:b"),
        (3, "XYZ130518P00050000", "series=XYZ130518P00050000", f"series={CALL}"),
        (4, "buy", "side=buy", "side=sell"),
        (5, 30, "qty=30", "qty=3"),
        (6, "2.50", "price=2.50", "price=2.00"),
    ],
)
def test_an_altered_row(day, column, value, log, recorded):
    row = [value if index == column else cell for index, cell in enumerate(FILLS[2])]
    assert day.breaks([HEADER, *FILLS[:2], row]) == [("differs", "OFP:b", 4, log, recorded)]


def test_rows_missing_doubled_and_out_of_date(day):
    assert [each[:3] for each in day.breaks([HEADER, *FILLS[1:]])] == [("not_in_log", "OFP:a", None)]
    assert [each[:3] for each in day.breaks([HEADER, *FILLS, FILLS[0]])] == [("not_in_record", "OFP:a", 5)]
    stale = [FILLS[0], [*FILLS[1][:6], "2.10"], FILLS[2], ["5/16/2013", "10:00:04", "c", CALL, "S", 4, "2.00"]]
    assert day.breaks([HEADER, *stale]) == [
        ("differs", "OFP:a", 3, "price=2.10", "price=2.05"),
        ("differs", "OFP:c", 5, "status=filled", "status=busted"),
    ]


def test_the_exchanges_own_blotter_reconciles_and_each_change_to_it_is_found(dense, tmp_path):
    file = tmp_path / "blotter.csv"
    assert boxreplay("report", "blotter", "--store", dense.path, "-o", file).returncode == 0
    assert reconcile([str(file)], select_days(dense.store)).breaks == []
    header, *rows = csv.reader(file.read_text().splitlines())
    standing = [number for number, row in enumerate(rows) if row[header.index("qty")] != "0"]
    for number in random.Random(1).sample(standing, 10):
        changed = [list(row) for row in rows]
        changed[number][header.index("price" if number % 2 else "qty")] = "77"
        file.write_text("".join(",".join(row) + "\n" for row in [header, *changed]))
        assert [(each.kind, each.line) for each in reconcile([str(file)], select_days(dense.store)).breaks] == [
            ("differs", number + 2)
        ]


@pytest.mark.parametrize(
    ("rows", "participant", "message"),
    [
        ([HEADER], "OFP", "no fill"),
        ([HEADER, *FILLS], None, "give --participant"),
        ([HEADER, *FILLS], "ofp", "did you mean OFP"),
        ([HEADER, ["5/17/2013", *FILLS[0][1:]]], "OFP", "is of 2013-05-17"),
        ([["side", "qty", "price"], ["buy", 99, "9.00"]], "OFP", "none of the blotter's"),
        ([HEADER, [*FILLS[0][:5], "five", "2.10"]], "OFP", "line 2, field qty"),
        ([HEADER, [*FILLS[0][:6], ""]], "OFP", "line 2, field price"),
        ([HEADER, [*FILLS[0][:6], "2", "10", "0.50"]], "OFP", "more cells"),
    ],
)
def test_a_blotter_that_cannot_be_compared_is_an_error(day, rows, participant, message):
    with pytest.raises(InputError, match=message):
        day.breaks(rows, participant)


def test_a_blotter_report_that_went_through_pandas_reconciles(day, tmp_path):
    frame = api.report(day.path, "blotter", participant="OFP").to_pandas()
    frame.to_csv(tmp_path / "fills.csv")
    frame.to_excel(tmp_path / "fills.xlsx")
    assert [len(api.reconcile(day.path, tmp_path / name)) for name in ("fills.csv", "fills.xlsx")] == [0, 0]
    frame.loc[0, "at"] += datetime.timedelta(seconds=5)
    frame.to_excel(tmp_path / "late.xlsx")
    assert api.reconcile(day.path, tmp_path / "late.xlsx")["line"] == [2]


def test_a_four_digit_year_in_a_blotter_is_an_error_and_no_list_of_breaks(day, tmp_path):
    (path := tmp_path / "fills.csv").write_text("Symbol,Qty,Price\nXYZ20130518C00050000,5,2.10\n")
    with pytest.raises(InputError, match=r"line 2.*four-digit year"):
        api.reconcile(day.path, path, participant="OFP")
