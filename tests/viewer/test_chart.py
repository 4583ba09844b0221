"""The chart's data, and what thinning keeps of it."""

from collections import defaultdict

import pytest

from events.vocabulary.commands import HaltClass, OpenClass
from events.vocabulary.values import dollars, format_time
from exchange.core.nbbo import national_best
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.simulation.day import simulate
from tests.support.days import CALL, day
from tests.support.dense_mechanisms import mechanism_days
from tests.viewer.support import get, recorded, viewing


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    with viewing(
        recorded(tmp_path_factory.mktemp("busy") / "store.db", list(simulate(3, 2500, series=2)))
    ) as client:
        yield client, get(client, "")["busiest_series"]


def test_the_chart_has_the_nbbo_the_trades_and_the_marks(client):
    chart = get(client, "/chart", series=CALL)
    assert [(quote["at"][:8], quote["bid"], quote["ask"]) for quote in chart["quotes"]] == [
        ("10:00:00", "2.00", "2.10"),
        ("10:00:04", "2.05", "2.10"),
        # The book is no part of the NBBO while its class is halted or closed.
        ("10:03:20", "2.00", "2.10"),
        ("10:04:00", "2.05", "2.10"),
        ("10:05:00", "2.00", "2.10"),
    ]
    assert (chart["trade_count"], chart["volume"], len(chart["trades"])) == (7, 108, 7)
    assert [[mark["seq"] for mark in chart[name]] for name in ("pips", "gdos")] == [[23], [28]]
    assert [(each["kind"], each["seq"], each["end_seq"]) for each in chart["phases"] + chart["luld"]] == [
        ("pre_opening", 2, 16),
        ("halted", 36, 38),
        ("closed", 39, None),
        ("limit", 34, 36),
        ("paused", 36, 37),
    ]


def test_a_zoomed_chart_begins_with_the_quote_that_stood_then(client):
    chart = get(client, "/chart", series=CALL, **{"from": "10:02:00", "to": "10:02:04"})
    assert [(quote["at"], quote["bid"]) for quote in chart["quotes"]] == [("10:02:00.000000000", "2.05")]
    assert [(trade["qty"], trade["origin"]) for trade in chart["trades"]] == [(8, "gdo")]
    assert chart["pips"] == chart["phases"] == chart["luld"] == []


@pytest.mark.parametrize("columns", [1, 7, 40])
def test_thinning_keeps_the_extremes_and_the_counts(busy, columns):
    client, series = busy
    entries = get(client, "/tape", series=series, type="trade", limit=1000)["entries"]
    trades = [
        each
        for entry in entries
        for each in entry["events"]
        if (each["type"], each.get("series")) == ("trade", series)
    ]
    thin, fine = (get(client, "/chart", series=series, columns=each) for each in (columns, 2000))

    def extremes(points, *names):
        prices = [float(point[name]) for point in points for name in names if point[name]]
        return min(prices), max(prices)

    assert len(thin["trades"]) <= 2 * columns < len(trades)
    assert len(thin["quotes"]) <= columns < len(fine["quotes"])
    assert extremes(thin["trades"], "price") == extremes(trades, "price")
    for side in ("bid", "ask"):
        names = f"{side}_low", f"{side}_high"
        assert extremes(thin["quotes"], *names) == extremes(fine["quotes"], *names)
    assert (thin["trade_count"], thin["volume"]) == (len(trades), sum(trade["qty"] for trade in trades))
    assert sum(mark["count"] for mark in thin["pips"]) == get(client, "/pips", series=series)["total"] > 10


@pytest.mark.parametrize("seed", range(3))
def test_at_each_instant_the_chart_has_the_prices_that_the_engine_had_and_no_others(tmp_path, seed):
    """On days whose books change while they are halted."""
    commands, state, had = mechanism_days(seed, 400), State(), defaultdict(list)
    for command in commands:
        step(state, command)
        for name, series in state.series.items():
            is_open = series.option_class.phase == "open"
            nbbo = [dollars(national_best(side) if is_open else side.away) for side in (series.bids, series.asks)]
            had[name, command.at].append((type(command), nbbo))
    with viewing(recorded(tmp_path / "dense.db", commands)) as client:
        moments = [
            (key, said[0][1])
            for key, said in had.items()
            if len(said) == 1 and said[0][0] in (OpenClass, HaltClass)
        ]
        assert len(moments) >= 10
        for (name, at), nbbo in moments:
            instant = {"series": name, "from": format_time(at), "to": format_time(at)}
            quotes = client.get(f"/api/days/{state.date}/chart", params=instant).json()["quotes"]
            for point in quotes[-1:]:
                assert [[point[f"{side}{end}"] for side in ("bid", "ask")] for end in ("", "_low", "_high")] == [
                    nbbo
                ] * 3
            assert quotes or nbbo == [None, None]


def test_a_marked_order_is_drawn_only_while_it_stood_at_a_price(tmp_path):
    commands = day("""
        new_order 1 bd1 moved buy 5 1.00
        modify_order 2 bd1 moved price=1.05
        new_order 3 ofp taker sell 5 1.05
        away_quote 4 10 0.50 3.00 10
        new_order 5 bd1 exposed buy 5 3.00
        halt_class 5.5 XYZ
        cancel_order 7 bd1 exposed
        new_order 8 bd1 opening buy 10 market_on_opening
        new_order 9 ofp offer sell 4 2.00
        open_class 10 XYZ
        close_market 20
    """)
    with viewing(recorded(tmp_path / "store.db", commands)) as client:

        def stood(order, **span):
            marked = get(client, "/chart", series=CALL, mark=order, **span)["marked"]
            lines = [each for each in marked if each["kind"] == "stood"]
            return [(each["qty"], each["price"], each["at"][6:10], each["end_at"][6:10]) for each in lines]

        assert stood("BD1:moved") == [(5, "1.00", "01.0", "02.0"), (5, "1.05", "02.0", "03.0")]
        assert stood("OFP:taker") == stood("BD1:moved", **{"from": "10:00:04"}) == []
        # The halt puts an exposed order in the book.
        assert stood("BD1:exposed") == [(5, "3.00", "05.0", "05.5"), (5, "3.00", "05.5", "07.0")]
        # It has no price until the opening, and then the rest of it stands at the opening price.
        assert stood("BD1:opening") == [(6, "2.00", "10.0", "20.0")]
