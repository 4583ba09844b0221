"""The blotter, orders, activity, positions and execution quality, and the filters, worked out by definition."""

import json
from collections import Counter
from decimal import Decimal

import pytest

from events.record.store import open_store
from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from projections import api
from projections.reports.catalogue import REPORTS
from tests.compliance.support import picked, refused, succeed
from tests.support.cli import boxreplay
from tests.support.days import CALL, PUT, day
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

MINI = "XYZ7130518C00050000"
WEEK = f"""
    connect 0 c1 OFP trader=ann
    connect 0 c2 OFP trader=bob
    connect 0 c3 MM1 trader=mia
    list_series 0 {MINI} underlying=XYZ multiplier=10
    quote 1 c3 10 2.00 2.10 10 request_id=q1
    new_order 2 c1 a buy 4 2.10 account=customer firm_account=ACC1
    new_order 3 c1 b buy 8 2.05
    modify_order 4 c2 b qty=6 request_id=r1
    new_order 5 bd1 s sell 2 2.05
    cancel_order 6 c2 b request_id=r2
    new_order 7 bd1 m sell 5 1.00 series={MINI}
    new_order 8 c2 c buy 3 1.00 series={MINI}
    new_order 9 c2 d sell 1 2.00
    new_order 9.5 c2 bad buy 1 2.03
    adjust_trade 10 1 2.05
    bust_trade 11 4
    new_order 12 c1 g sell 7 3.00 duration=gtc
    modify_order 13 c1 g qty=5
    close_market 14
    start_day 0 2013-05-07
    connect 0 bd2 BD2
    open_class 1 XYZ
    new_order 2 bd2 e buy 2 3.00
"""


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("week") / "s.db", day(WEEK, start="2013-05-06"))


def test_the_blotter_has_each_side_at_its_corrected_figures(week):
    columns = "trade_id participant trader side qty price premium counterparty liquidity nbb nbo status"
    assert picked(week, columns, "blotter") == [
        "1 OFP ann buy 4 2.05 820.00 MM1 removed 2.00 2.10 adjusted",
        "1 MM1 mia sell 4 2.05 820.00 OFP added 2.00 2.10 adjusted",
        "2 OFP ann buy 2 2.05 410.00 BD1 added 2.05 2.10 traded",
        "2 BD1 - sell 2 2.05 410.00 OFP removed 2.05 2.10 traded",
        # A mini option is 10 shares.
        "3 OFP bob buy 3 1.00 30.00 BD1 removed - 1.00 traded",
        "3 BD1 - sell 3 1.00 30.00 OFP added - 1.00 traded",
        "4 MM1 mia buy 0 2.00 0.00 OFP added 2.00 2.10 busted",
        "4 OFP bob sell 0 2.00 0.00 MM1 removed 2.00 2.10 busted",
        # The order was entered the day before, by ann.
        "1 BD2 - buy 2 3.00 600.00 OFP removed - 3.00 traded",
        "1 OFP ann sell 2 3.00 600.00 BD2 added - 3.00 traded",
    ]
    columns = "order_ref account firm_account request_id original_qty original_price"
    assert picked(week, columns, "blotter", "--until", "10:00:05", "--to", "2013-05-06") == [
        "OFP:a customer ACC1 - 4 2.10",
        "MM1#quote market_maker - q1 4 2.10",
        "OFP:b broker_dealer - r1 2 2.05",
        "BD1:s broker_dealer - - 2 2.05",
    ]


@pytest.mark.parametrize(
    ("filters", "orders"),
    [
        ("--participant BD1 --participant BD2", "BD1:s BD1:m BD2:e"),
        ("--trader ann", "OFP:a OFP:b OFP:g"),
        (f"--series {MINI.lower()}", "OFP:c BD1:m"),
        ("--class xyz --from 2013-05-07", "BD2:e OFP:g"),
        ("--since 10:00:05 --until 10:00:08 --participant OFP", "OFP:b OFP:c"),
        ("--day 2013-05-07 --day 2013-05-06 --trader ann", "OFP:a OFP:b OFP:g"),
    ],
)
def test_the_filters_keep_a_firms_own_sides(week, filters, orders):
    assert picked(week, "order_ref", "blotter", *filters.split()) == orders.split()


def test_a_trader_of_another_firm_keeps_nothing_and_is_named(week):
    filters = ("--trader", "bob", "--trader", "mia", "--participant", "OFP")
    done = boxreplay("report", "blotter", *filters, "--store", week, "--json")
    assert [row["order_ref"] for row in json.loads(done.stdout)] == ["OFP:c", "OFP:d"]
    assert "trader mia belongs to MM1, not to OFP" in done.stderr and "bob" not in done.stderr


def test_orders_say_who_changed_and_who_cancelled(week):
    columns = (
        "order_ref trader original_qty final_qty filled_qty average_price busted_qty cancelled_qty status "
        "modified_by modified_via cancel_reason cancelled_by request_id"
    )
    assert picked(week, columns, "orders", "--participant", "OFP", "--participant", "BD1") == [
        "OFP:a ann 4 4 4 2.0500 0 0 filled - - - - -",
        "OFP:b ann 8 6 2 2.0500 0 4 cancelled bob c2 requested bob r2",
        "BD1:s - 2 2 2 2.0500 0 0 filled - - - - -",
        "BD1:m - 5 5 3 1.0000 0 2 cancelled - - end_of_day exchange -",
        "OFP:c bob 3 3 3 1.0000 0 0 filled - - - - -",
        "OFP:d bob 1 1 0 - 1 0 filled - - - - -",
        "OFP:g ann 7 5 0 - 0 0 open ann c1 - - -",
        "OFP:g ann 7 5 2 3.0000 0 0 open - - - - -",
    ]


def test_activity_adds_up_the_days(week):
    assert picked(week, " ".join(REPORTS["activity"].columns), "activity") == [
        "BD1 - 1 2013-05-06 2013-05-06 2 0 0 0 0 2 5 440.00 1.00 1.00 0.0000",
        "BD2 - 1 2013-05-07 2013-05-07 1 0 0 0 0 1 2 600.00 1.00 1.00 0.0000",
        "MM1 mia 1 2013-05-06 2013-05-06 0 0 0 1 0 1 4 820.00 0.00 1.00 -",
        "OFP ann 2 2013-05-06 2013-05-07 3 1 0 0 0 3 8 1830.00 1.00 1.33 0.0000",
        "OFP bob 1 2013-05-06 2013-05-06 2 1 1 0 1 1 3 30.00 2.00 4.00 0.5000",
    ]


def test_positions_net_the_days(week):
    assert picked(week, "participant series bought sold net_contracts cash", "positions") == [
        f"BD1 {CALL} 0 2 -2 410.00",
        f"BD1 {MINI} 0 3 -3 30.00",
        f"BD2 {CALL} 2 0 2 -600.00",
        f"MM1 {CALL} 0 4 -4 820.00",
        f"OFP {CALL} 6 2 4 -630.00",
        f"OFP {MINI} 3 0 3 -30.00",
    ]


def test_the_day_summary_uses_corrections_multipliers_and_every_filter(week):
    columns = "orders trades contracts premium"
    assert picked(week, columns, "day-summary") == ["7 3 9 1260.00", "1 1 2 600.00"]
    assert picked(week, columns, "day-summary", "--trader", "ann") == ["3 2 6 1230.00", "0 1 2 600.00"]
    assert picked(week, columns, "day-summary", "--series", MINI, "--since", "10:00:08") == [
        "1 1 3 30.00",
        "0 0 0 0.00",
    ]
    assert "busted trades are left out" in boxreplay("report", "day-summary", "--store", week).stderr


@pytest.mark.parametrize("word", ["b", "r1", "OFP:r2"])
def test_an_order_is_found_by_any_of_its_ids(week, word):
    assert set(picked(week, "order_ref", "order-trail", word)) == {"OFP:b"}


def test_the_trail_shows_a_correction(week):
    assert picked(week, "event price detail", "order-trail", "OFP:a")[-1] == "trade_adjusted 2.05 trade 1"
    assert "did you mean OFP:a?" in refused("report", "order-trail", "ofp:A", "--store", week)


@pytest.mark.parametrize("name", sorted(REPORTS.keys() - {"order-trail"}))
def test_a_name_that_matches_nothing_is_pointed_out_with_the_near_one(week, name):
    filters = "--participant", "mm1", "--trader", "anne", "--class", "XYY", "--series", CALL.replace("500", "510")
    done = boxreplay("report", name, *filters, "--json", "--store", week)
    for near in ("MM1", "ann", "XYZ", CALL):
        assert f"did you mean {near}?" in done.stderr
    assert name == "day-summary" or (json.loads(done.stdout) == [] and "match --participant mm1" in done.stderr)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("blotter --from 2013-05-08", "no day matches --from 2013-05-08; the record has days from 2013-05-06"),
        ("blotter --from 2013-05-07 --to 2013-05-06", "is after --to"),
        ("blotter --since 11:00 --until 10:00", "is after --until"),
        ("blotter --since noon", "--since: expected a time"),
        ("blotter --series XYZ", "--series: expected an OSI symbol"),
        ("blotter --from 2013-05-06 --from 2013-05-07", "--from"),
        ("blotter --max-width 1", "--max-width is for the quoting report"),
        ("quoting --max-width 0", "at least 0.01"),
        ("execution-quality --horizon -1", "--horizon"),
        ("--participant MM1", "name a report"),
    ],
)
def test_bad_filters(week, args, message):
    assert message in refused("report", *args.split(), "--store", week)


def test_execution_quality(small_day):
    store = small_day(
        f"""
        quote 1 mm1 100 2.00 2.20 10
        new_order 1 bd1 deep sell 10 2.30
        new_order 2 ofp walks buy 30 2.30 account=customer duration=fak
        quote 3 mm1 100 2.00 2.20 100
        new_order 4 ofp passive buy 5 1.00 account=customer
        new_order 4 bd2 firm sell 1 2.00
        start_pip 5 ofp pip sell 10 2.00 p 2.04
        new_order 6 ofp directed buy 2 2.20 account=customer directed_to=MM1
        pip_directed 7 mm1 OFP:directed q 2.15
        start_block 8 ofp block buy 50 2.12 contra facilitation
        away_quote 10 5 1.00 1.10 5 series={PUT}
        new_order 11 ofp routed buy 4 1.10 account=customer routing=route series={PUT}
        route_result 12.5 OFP:routed 3 1.05
        cancel_order 13 ofp routed
        new_order 14 ofp busted buy 1 2.20 account=customer
        bust_trade 15 7
        quote 20 mm1 100 2.20 2.40 100
        close_market 400
        """,
        start="2013-05-06",
    )
    columns = " ".join(REPORTS["execution-quality"].columns[:-5])
    # The call's midpoint is 2.10 at each entry, and 2.30 five minutes later. The put's stays at 1.05.
    assert picked(store, columns, "execution-quality") == [
        "book 1 to 10 1 1 0 0.00 - 0 - - - - - 0.00 0 -",
        # 10 at 2.20 and 10 at 2.30: on average 0.15 above the midpoint, and 0.05 worse than the offer.
        "book 11 to 49 1 30 20 66.67 0.000 20 0.2000 0.3000 150.00 -0.0500 0.00 -100.00 20 -0.1000",
        "pip 1 to 10 1 10 10 100.00 0.100 10 0.2000 0.1200 60.00 0.0400 100.00 40.00 10 0.5200",
        "directed 1 to 10 1 2 2 100.00 1.100 2 0.2000 0.1000 50.00 0.0500 100.00 10.00 2 -0.3000",
        "block 50 to 499 1 50 50 100.00 1.000 50 0.2000 0.0400 20.00 0.0800 100.00 400.00 50 -0.3600",
        "routed 1 to 10 1 4 3 75.00 1.500 3 0.1000 0.0000 0.00 0.0500 100.00 15.00 3 0.0000",
    ]
    assert picked(store, "realized_spread", "execution-quality", "--horizon", "1")[2] == "0.1200"


def test_a_realized_spread_waits_for_its_horizon(small_day):
    store = small_day("quote 1 mm1 10 2.00 2.20 10\nnew_order 2 ofp a buy 1 market account=customer")
    assert picked(store, "effective_spread realized_contracts realized_spread", "execution-quality") == [
        "0.2000 0 -"
    ]


QUOTES = f"""
    connect 0 c3 MM1 trader=mia
    quote 0 mm1 10 2.00 7.00 10
    quote 0 mm2 1 0.05 99.00 1
    quote 0 mm2 9 1.00 1.10 10 series={PUT}
    quote 30 c3 10 2.00 7.10 10
    cancel_all 60 mm1
    withdraw 80 MM2
    close_market 100
"""


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", ["MM1 200.000 60.000 30.000 15.00", "MM2 200.000 160.000 0.000 0.00"]),
        ("--max-width 5.10 --min-size 9", ["MM1 200.000 60.000 60.000 30.00", "MM2 200.000 160.000 80.000 40.00"]),
        (
            f"--since 10:00:20 --until 10:01:10 --series {CALL}",
            ["MM1 50.000 40.000 10.000 20.00", "MM2 50.000 50.000 0.000 0.00"],
        ),
        ("--trader mia", ["MM1 200.000 30.000 0.000 0.00"]),
    ],
)
def test_only_a_narrow_and_large_quote_is_valid(small_day, options, expected):
    columns = "participant open_seconds two_sided_seconds valid_seconds valid_percent"
    assert picked(small_day(QUOTES), columns, "quoting", *options.split()) == expected


def test_the_limits_of_a_valid_quote_are_marked_unconfirmed(small_day):
    assert "unconfirmed" in boxreplay("report", "quoting", "--store", small_day(QUOTES)).stderr


def test_price_improvement_and_gdos_use_corrected_figures(small_day):
    store = small_day(
        f"""
        list_series 0 {MINI} underlying=XYZ multiplier=10
        away_quote 1 5 2.00 2.10 5 series={MINI}
        start_pip 2 ofp a buy 100 2.10 p 2.09 series={MINI}
        improvement_order 2.01 mm1 i 100 2.09 series={MINI}
        bust_trade 3 1
        adjust_trade 3 2 2.05
        quote 4 mm1 10 2.00 2.10 10
        new_order 5 ofp d buy 4 2.10 account=customer directed_to=MM1
        bust_trade 20 3
        """
    )
    # The initiator's 40 are busted. The other 60 save five cents on each of 10 shares.
    assert picked(store, "contracts average_improvement saved initiator_contracts", "price-improvement") == [
        "60 0.0500 30.00 0"
    ]
    assert picked(store, "gdos gdo_fills gdo_contracts", "directed-orders") == ["1 0 0"]


@pytest.mark.parametrize("seed", range(4))
def test_the_blotters_totals_are_the_records(tmp_path, seed):
    location = recorded(tmp_path / "s.db", mechanism_days(seed, 500, days=2))
    expected, multipliers, corrections = Counter(), {}, 0
    with open_store(location) as store:
        for date in store.days():
            trades = {}
            for event in (event for _, _, events in store.entries(date) for event in events):
                if isinstance(event, e.SeriesListed):
                    multipliers[event.series] = event.multiplier
                elif isinstance(event, e.Trade):
                    trades[event.trade_id] = event, event.price
                elif isinstance(event, e.TradeAdjusted):
                    trades[event.trade_id] = trades[event.trade_id][0], event.price
                elif isinstance(event, e.TradeBusted):
                    corrections += bool(trades.pop(event.trade_id))
            for trade, price in trades.values():
                for side, ref in (("buy", trade.buy), ("sell", trade.sell)):
                    key = participant_of(ref), trade.series, side
                    expected[*key, "qty"] += trade.qty
                    expected[*key, "cents"] += trade.qty * price * multipliers[trade.series]
    found = Counter()
    for row in api.report(location, "blotter"):
        found[row.participant, row.series, row.side, "qty"] += row.qty
        found[row.participant, row.series, row.side, "cents"] += int(row.premium * 100)
    assert corrections
    assert +found == expected
    held = api.report(location, "positions")
    assert (sum(held["net_contracts"]), sum(held["cash"])) == (0, Decimal(0))
    assert sum(held["bought"]) * 2 == sum(api.report(location, "activity")["contracts"])
    assert sum(held["paid"]) == sum(api.report(location, "day-summary")["premium"])


def test_a_missing_day_is_named_and_a_folder_of_bundles_is_read(tmp_path):
    script = "close_market 1\nstart_day 0 2013-04-16\nclose_market 1\nstart_day 0 2013-04-17\nclose_market 1"
    store, folder = recorded(tmp_path / "s.db", day(script)), tmp_path / "bundles"
    folder.mkdir()
    for date in ("2013-04-15", "2013-04-17"):
        assert boxreplay("export", date, "-o", folder / f"{date}.zip", "--store", store).returncode == 0
    for args in (
        ["report", "activity", folder],
        ["report", "day-summary", "--store", folder, "--from", "2013-04-16"],
        ["query", "SELECT day FROM days", folder],
        ["query", *sorted(folder.iterdir()), "SELECT day FROM days"],
    ):
        done = boxreplay(*args, "--json")
        assert (done.returncode, "2013-04-16 is missing" in done.stderr) == (0, True), args
    assert len(json.loads(done.stdout)) == 2
    succeed("report", "day-summary", "--store", folder, "--to", "2013-04-15")
    succeed("report", "day-summary", "--store", store)


@pytest.mark.parametrize("command", [["report", "blotter"], ["query", "SELECT 1"]])
def test_a_command_file_is_not_called_damaged(tmp_path, command):
    (tmp_path / "day.jsonl").write_text('{"type": "start_day", "at": "07:00:00", "date": "2013-04-15"}\n')
    assert "record it first" in refused(*command, tmp_path / "day.jsonl")
