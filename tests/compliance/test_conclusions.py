"""What reports conclude of arrivals, appointments, orders that last, marks and obvious errors."""

import pytest
from openpyxl import load_workbook

from events.record.store import open_store
from projections import api
from projections.reports.catalogue import REPORTS
from projections.sql import tables
from projections.sql.proving import check_projections
from tests.compliance.support import picked, refused, succeed
from tests.support.cli import boxreplay
from tests.support.days import CALL, CONNECT, PUT, commands, day
from tests.support.stores import edit, recorded

MAY = "2013-05-06"
TRADERS = "connect 0 ann OFP trader=ann\nconnect 0 bob OFP trader=bob"


def next_day(date, script):
    return commands(f"start_day 0 {date}\n{CONNECT}\nopen_class 0 XYZ\n{script}")


# MM1 alone makes 2.00 to 2.20, and MM2 stands at 1.60 to 2.60.
ARRIVALS = f"""
    {TRADERS}
    quote 1 mm2 50 1.60 2.60 50
    quote 1 mm1 10 2.00 2.20 10
    new_order 2 ann sold sell 10 market account=customer directed_to=MM1 firm_account=A1
    pip_directed 3 mm1 OFP:sold p1 2.03
    new_order 5 bob low buy 5 2.10 account=customer directed_to=MM1 firm_account=A2
    pip_directed 6 mm1 OFP:low p2 2.10
    new_order 8 bd1 sweep buy 12 market account=customer firm_account=A1
    close_market 9
"""


def test_an_order_is_measured_against_the_market_that_it_arrived_in(location):
    recorded(location, day(ARRIVALS, start=MAY))
    # 10 at 0.03 over the bid that was shelved, and 5 at 0.10 under the offer.
    assert picked(location, "pips saved", "price-improvement") == ["2 80.00"]
    assert picked(location, "mechanism orders saved", "execution-quality") == ["book 1 -80.00", "directed 2 80.00"]
    assert picked(location, "price nbo arrival_nbb arrival_nbo", "blotter", "--participant", "BD1") == [
        "2.20 2.20 2.00 2.20",
        "2.60 2.60 2.00 2.20",
    ]


def test_execution_quality_by_firm_ep_and_sender(small_day):
    store, columns = small_day(ARRIVALS, start=MAY), "participant trader ep filled_contracts"
    assert picked(store, columns, "execution-quality", "--by", "firm") == ["BD1 - - 12", "OFP - - 15"]
    assert picked(store, columns, "execution-quality", "--by", "ep", "--participant", "MM1") == ["- - MM1 15"]
    assert picked(store, columns, "execution-quality", "--by", "sender", "--by", "ep")[1:] == [
        "OFP ann MM1 10",
        "OFP bob MM1 5",
    ]
    assert "firm, ep, sender" in refused("report", "execution-quality", "--by", "desk", "--store", store)


def test_a_modification_arrives_anew_unless_the_order_has_shelved_a_quote(small_day):
    store = small_day("""
        quote 1 mm2 50 1.60 2.60 50
        new_order 2 bd1 late buy 1 1.00
        quote 3 mm1 10 2.00 2.20 10
        modify_order 4 bd1 late price=2.20
        new_order 5 ofp held buy 2 2.20 account=customer directed_to=MM1
        modify_order 6 ofp held qty=3
    """)
    rows = picked(
        store, "order_ref arrival_nbb arrival_nbo", "blotter", "--participant", "BD1", "--participant", "OFP"
    )
    assert rows == ["BD1:late 2.00 2.20", "OFP:held 2.00 2.20"]


def test_an_account_narrows_every_report(small_day):
    store = small_day(ARRIVALS, start=MAY)
    rows = {name: api.report(store, name, account="A2") for name in REPORTS if name != "order-trail"}
    none = ("session-orders", "luld", "quoting", "obvious-errors")
    assert {name: len(each) for name, each in rows.items()} == {name: int(name not in none) for name in rows}
    assert picked(store, "orders quotes contracts pips", "day-summary", "--account", "A2") == ["1 0 5 1"]
    assert picked(store, "order_ref", "orders", "--account", "A1", "--participant", "OFP") == ["OFP:sold"]
    assert picked(store, "event", "order-trail", "OFP:low", "--account", "A1") == []
    assert "did you mean A1?" in boxreplay("report", "blotter", "--account", "a1", "--store", store).stderr


def test_quoting_counts_appointed_time_and_adds_up_days(location):
    first = """
        quote 0 mm1 10 2.00 2.20 10
        set_participant 20 MM1
        set_participant 50 MM1 appointments=["XYZ"]
        luld_state 55 XYZ limit
        quote 60 mm1 0 - - 0
        luld_state 80 XYZ normal
        close_market 100
    """
    recorded(location, day(first, start=MAY) + next_day("2013-05-07", "close_market 30"))

    def shares(*options):
        columns = "day open_seconds two_sided_seconds two_sided_percent"
        return picked(location, columns, "quoting", "--participant", "MM1", "--series", CALL, *options)

    assert shares() == [f"{MAY} 70.000 30.000 42.86", "2013-05-07 30.000 0.000 0.00"]
    assert shares("--total") == ["- 100.000 30.000 30.00"]
    assert shares("--total", "--exclude-luld") == ["- 75.000 25.000 33.33"]


def lasting_order():
    """Of 20, 5 trade and are busted, 4 trade, 3 trade and are busted, and the last 8 trade on the fourth day."""
    first = f"""
        {TRADERS}
        quote 1 mm1 5 2.00 2.20 5
        new_order 2 ann gtc buy 20 2.20 account=customer duration=gtc
        bust_trade 3 1
        close_market 4
    """
    second = "new_order 2 bd1 a sell 4 2.20\nnew_order 2 bd1 b sell 3 2.20\nbust_trade 3 2\nclose_market 4"
    return [
        *day(first, start=MAY),
        *next_day("2013-05-07", second),
        *next_day("2013-05-08", "close_market 4"),
        *next_day("2013-05-09", "new_order 2 bd1 a sell 8 2.20\nclose_market 4"),
    ]


def test_an_order_that_lasts_keeps_its_trader_its_fills_and_its_busts(location):
    recorded(location, lasting_order())
    columns, ann = "trader earlier_qty filled_qty busted_qty leaves", ("--trader", "ann")
    expected = ["ann 0 0 5 15", "ann 0 4 8 8", "ann 4 0 8 8", "ann 4 8 8 0"]
    assert picked(location, columns, "orders", *ann) == expected
    assert picked(location, columns, "orders", "2013-05-09", *ann) == expected[-1:]
    assert picked(location, "trader qty arrival_nbo", "blotter", "2013-05-09", *ann) == ["ann 8 2.20"]
    # 4 waited a day, and 8 three days.
    assert picked(location, "orders contracts filled_contracts seconds_to_fill", "execution-quality", *ann) == [
        "1 20 12 201600.000"
    ]


def test_session_orders_shows_what_a_spared_order_traded_later(small_day):
    script = """
        away_quote 1 5 2.00 2.10 5
        new_order 2 ofp shown buy 9 2.10 duration=session
        new_order 2.1 bd1 before sell 1 2.10
        disconnect 2.2 ofp
        new_order 2.3 bd1 busted sell 2 2.10
        new_order 2.4 bd1 after sell 3 2.10
        bust_trade 2.5 2
    """
    rows = picked(small_day(script, start=MAY), "outcome qty later_filled_qty later_filled_at", "session-orders")
    assert rows == ["spared 8 3 10:00:02.400000000"]


def test_positions_are_marked_at_the_closing_midpoint_or_else_the_last_trade(location):
    script = f"""
        quote 1 mm1 10 2.00 2.15 10
        new_order 2 ofp a buy 4 2.15
        new_order 3 bd1 a sell 9 1.00 series={PUT}
        new_order 4 ofp b buy 2 1.00 series={PUT}
        new_order 5 bd2 b buy 1 1.00 series={PUT}
        new_order 5 bd2 c buy 1 1.00 series={PUT}
        adjust_trade 6 3 1.20
        bust_trade 6 4
        close_market 7
    """
    recorded(location, day(script, start=MAY))
    assert picked(location, "mark mark_source profit", "positions", "--participant", "OFP") == [
        "2.075 closing_midpoint -30.00",
        "1.200 last_trade 40.00",
    ]
    assert sum(map(float, picked(location, "profit", "positions"))) == 0


SWEEPS = f"""
    quote 1 mm1 1 1.95 2.00 1
    new_order 1 bd1 a sell 1 2.40
    new_order 1 bd1 b sell 1 2.45
    new_order 1 bd1 c buy 1 1.70
    new_order 1 bd1 d buy 1 1.65
    new_order 2 ofp up buy 3 market
    new_order 3 ofp down sell 3 market
    adjust_trade 4 3 2.40
    new_order 5 bd2 alone sell 1 9.00 series={PUT}
    new_order 6 bd1 takes buy 1 market series={PUT}
"""


def test_obvious_errors_are_judged_by_the_band_of_the_nbbo_at_arrival(location):
    recorded(location, day(SWEEPS, start=MAY))
    columns = "original_price harmed distance allowed status price"
    assert picked(location, columns, "obvious-errors") == [
        "2.45 buyer 0.45 0.40 adjusted 2.40",
        "1.65 seller 0.30 0.25 traded 1.65",
    ]
    assert picked(location, "original_price", "obvious-errors", "--table", "1.99:$0.50, 0.39") == ["2.40", "2.45"]
    assert "unconfirmed" in boxreplay("report", "obvious-errors", "--store", location).stderr


@pytest.mark.parametrize("table", ["", "2:0.25", "5:0.4,2:0.25,1", "2:0.25:1,1", "-1", "wide"])
def test_a_bad_table_is_refused(table):
    assert "--table" in refused("report", "obvious-errors", "--table", table)


def test_several_reports_make_one_workbook(small_day, tmp_path):
    store, out = small_day(ARRIVALS, start=MAY), tmp_path / "pack.xlsx"
    succeed("report", "positions", "quoting", MAY, "luld", "--threshold", "60", "-o", out, "--store", store)
    book = load_workbook(out)
    assert book.sheetnames == ["positions", "About", "quoting", "luld"]
    assert list(next(book["quoting"].values)) == REPORTS["quoting"].columns
    assert (book["quoting"].max_row, "no Limit Up" in str(list(book["About"].values))) == (3, True)
    assert "-o FILE.xlsx" in refused("report", "positions", "luld", "--store", store)
    assert "did you mean quoting?" in refused("report", "luld", "quotng", "-o", out, "--store", store)


def test_tables_of_the_last_revision_are_proved_as_they_stand_and_then_made_anew(small_day):
    succeed("project", "--store", store := small_day(ARRIVALS, start=MAY))
    widths = tables.EARLIER_WIDTHS[2]
    edit(
        store,
        "UPDATE projected_days SET revision = 2",
        "DELETE FROM participant_settings",
        *(f"UPDATE {each.name} SET {name} = NULL" for each in widths for name in each.c.keys()[widths[each] :]),
    )
    with open_store(store) as opened:
        assert check_projections(opened, MAY) == (opened.head(MAY).seq, [])
    assert picked(store, "saved", "price-improvement") == ["80.00"]


def test_every_report_says_that_a_day_has_not_closed(small_day):
    store = small_day(ARRIVALS.replace("close_market 9", ""), start=MAY)
    for name in REPORTS:
        order = ["OFP:low"] * (name == "order-trail")
        assert f"warning: {MAY} has not closed" in boxreplay("report", name, *order, "--store", store).stderr
