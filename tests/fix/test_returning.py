"""What a client finds when it comes back: after a lost socket, a crash, a clean stop or a night."""

from datetime import date

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from events.record.store import open_store
from exchange.fix import tables
from exchange.live.clock import midnight
from tests.fix.bench import Bench
from tests.support.fix_client import BUY, CALL, SELL, order, pick, quote

SESSION = {59: "W"}


def reports(messages):
    return pick([each for each in messages if each[35] == "8"], 11, 150, 39, 151, 14)


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("cause", ["lost", "logout", "crash", "lost and crash", "stop"])
@pytest.mark.parametrize("connection", ["OFP1", "OFP1B"])
def test_a_notice_comes_once_on_the_next_connection(bench, cause, reset, connection):
    (first,), second = bench.logged_on("OFP1"), bench.client("OFP1B")
    first.send("D", order("day", BUY, 5, "1.00"))
    first.send("D", order("a", BUY, 5, "2.00", SESSION))
    first.send("G", {11: "b", 41: "a", 38: 4})
    first.confirm()
    if "lost" in cause:
        first.drop()
    if cause == "logout":
        assert pick(first.send("5"), 35) == ["5"]
    if cause == "stop":
        bench.venue.stop()
        bench.commit()
        assert pick(first.send("5"), 35, 58) == ["5 The exchange is stopping"]
    if cause == "stop" or "crash" in cause:
        bench.restart()
    failures = [each for each in bench.commands() if each["type"] == "component_failure"]
    assert len(failures) == ("crash" in cause)

    comer, other = (first, second) if connection == "OFP1" else (second, first)
    assert pick(comer.log_on(reset), 35, 11, 150, 39, 151, 58, 43) == ["A - - - - - -", "8 b 4 I 0 session -"]
    assert reports(other.log_on(reset)) == []
    comer.confirm()
    bench.restart()
    assert reports(comer.log_on(reset) + other.log_on(reset)) == []
    assert list(bench.venue.state.orders) == ["OFP1:day"]


@pytest.mark.parametrize("reset", [False, True])
def test_fills_made_while_away_wait_for_their_connection(location, reset):
    with Bench(location) as bench:
        client, maker, seller = bench.logged_on("OFP1", "MM1", "OFP2")
        client.send("D", order("größe", BUY, 5, "2.10"))
        maker.send("S", quote("q", 10, "2.00", "3.00", 10))
        seller.send("D", order("s1", SELL, 1, "2.10"))
        client.send("G", {11: "b", 41: "größe", 44: "2.05"})
        client.confirm()
        bench.restart()
        seller.log_on()
        seller.send("D", order("s2", SELL, 6, "2.00"))
        bench.restart()
        assert pick(client.log_on(reset)[1:], 37, 11, 39, 32, 14, 6) == ["OFP1:größe b 2 4 5 2.06"]
        assert pick(maker.log_on(reset)[1:], 11, 39, 32, 151) == ["q 1 2 8"]
        assert pick(client.send("D", order("b", BUY, 1, "1.00")), 58) == ["duplicate_id"]
        client.confirm()
        bench.restart()
        assert reports(client.log_on(reset)) == []


def test_what_was_committed_is_resent_and_what_was_not_is_asked_for(location):
    with Bench(location) as bench:
        (client,) = bench.logged_on("OFP1")
        (acknowledgement,) = client.send("D", order("kept", BUY, 5, "2.00"))
        client.send("1", {112: "x"})
        client.send("D", order("lost", BUY, 5, "2.00"), commit=False)
        bench.restart()
        assert pick(client.log_on(), 35, 34, 7) == ["A 4 -", "2 5 4"]
        client.seq = 3
        again = client.send("D", order("lost", BUY, 5, "2.00"), {43: "Y", 122: "20130415-13:30:00"})
        assert pick(again, 34, 11, 39) == ["6 lost 0"]
        client.seq = 5
        assert pick(client.send("2", {7: 2, 16: 2}), 34, 43, 17) == [f"2 Y {acknowledgement[17]}"]


def test_an_order_is_reported_rightly_by_the_first_command_that_touches_it_after_a_start(bench):
    client, seller = bench.logged_on("OFP1", "OFP2")
    for name, price in (("filled", "2.10"), ("replaced", "1.00"), ("cancelled", "1.00")):
        client.send("D", order(name, BUY, 5, price))
    seller.send("D", order("s", SELL, 3, "2.20"))
    bench.restart()
    client.log_on()
    seller.log_on()
    heard = client.send("G", {11: "b", 41: "replaced", 38: 7, 44: "2.20"}) + client.send(
        "F", {11: "c", 41: "cancelled"}
    )
    seller.send("D", order("t", SELL, 6, "2.10"))
    assert pick(heard + client.take(), 11, 39, 38, 151, 14, 6) == [
        *["b 5 7 7 0 0", "b 1 7 4 3 2.20", "c 4 5 0 0 0", "b 2 7 0 7 2.20", "filled 1 5 3 2 2.10"],
    ]


def test_an_exposed_session_order_is_spared(bench):
    (client,) = bench.logged_on("OFP1")
    bench.operate("away_quote", series=CALL, ask="2.05", ask_qty=5)
    client.send("D", order("a", BUY, 5, "2.05", SESSION))
    client.drop()
    bench.operate("away_quote", series=CALL)
    bench.wait(1)
    assert reports(client.log_on()) == ["a D 0 5 0"]


def test_an_engine_failure_is_reported_at_once(bench):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00", SESSION))
    bench.operate("component_failure", component="engine", kind="error")
    assert reports(client.take()) == ["a 4 I 0 0"]


def test_a_connection_that_the_operator_disables_keeps_its_session_orders(bench):
    (client,) = bench.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00", SESSION))
    bench.operate("disconnect", connection="OFP1", reason="disabled")
    assert pick(client.send("5"), 35, 58) == ["5 Disconnected: disabled"]
    assert client.closed and list(bench.venue.state.orders) == ["OFP1:a"]


def test_a_connection_that_the_operator_has_taken_cannot_log_on(bench):
    bench.operate("connect", connection="OFP1", participant="OFP1")
    assert pick(bench.client("OFP1").log_on(), 35, 58) == ["5 The connection is in use"]


def test_a_gtc_order_keeps_its_chain_and_average_overnight(location):
    with Bench(location) as bench:
        client, seller = bench.logged_on("OFP1", "OFP2")
        seller.send("D", order("s", SELL, 1, "2.00"))
        client.send("D", order("day", BUY, 5, "1.00"))
        client.send("D", order("a", BUY, 3, "2.10", {59: 1}))
        client.send("G", {11: "b", 41: "a", 38: 4})
        client.send("G", {11: "c", 41: "b", 38: 2})
        bench.operate("close_market")
        bench.wait(0)
        assert pick(client.take(), 35, 11, 58) == ["8 day end_of_day", "5 - The market has closed"]
        client.send("5")
        bench.restart()
        assert bench.store.days() == ["2013-04-15", "2013-04-16"]
        client.seq = 0
        assert pick(client.log_on(), 35, 34) == ["A 1"]
        assert pick(client.send("D", order("c", SELL, 1, "2.10")), 58) == ["duplicate_id"]
        assert pick(client.send("D", order("b", SELL, 1, "2.10")), 11, 39, 6) == ["b 0 0", "c 2 2.05", "b 2 2.10"]


def test_a_connection_that_changes_hands_hears_nothing_of_its_last_owners_orders(path):
    with Bench(path) as bench:
        client, seller = bench.logged_on("OFP1B", "OFP2")
        client.send("D", order("a", BUY, 5, "2.00", {59: 1}))
        client.drop()
        seller.send("D", order("s", SELL, 1, "2.00"))
        bench.operate("close_market")
    connections = [{"connection": "OFP1B", "participant": "OFP2"}]
    with Bench(path, connections=connections) as bench:
        client = bench.client("OFP1B")
        assert pick(client.log_on(), 35) == ["A"]
        assert pick(client.send("D", order("t", SELL, 1, "2.00")), 37, 39) == ["OFP2:t 0", "OFP2:t 2"]


@pytest.fixture
def filled_overnight(path):
    """OFP1's GTC order was filled while it was away. That day has closed, and the next has yet to start."""
    schedule = {"start": "09:00", "open": "09:00", "close": "16:00"}
    with Bench(path, midnight(date(2013, 4, 15)) + 10 * 3600 * 10**9, schedule=schedule) as bench:
        client, seller = bench.logged_on("OFP1", "OFP2")
        client.send("D", order("a", BUY, 5, "2.00", {59: 1}))
        client.log_out()
        seller.send("D", order("s", SELL, 5, "2.00"))
        bench.wait(22 * 3600)
        yield bench, client


@pytest.mark.parametrize("restart", [False, True])
def test_the_logouts_that_an_early_caller_has_counted_are_not_counted_again(filled_overnight, restart):
    bench, client = filled_overnight
    client.seq = 0
    assert pick(client.log_on() + client.log_on(), 35, 34) == ["5 1", "5 2"]
    if restart:
        bench.restart()
    bench.wait(3600)
    assert pick(client.log_on(), 35, 34, 39) == ["A 3 -", "2 4 -", "8 5 2"]


@pytest.mark.parametrize("begins_anew", [False, True])
def test_a_caller_that_starts_again_after_it_was_turned_away_hears_1(filled_overnight, begins_anew):
    bench, client = filled_overnight
    client.seq = 0 if begins_anew else client.seq
    assert pick(client.log_on(), 34) == ["1" if begins_anew else "4"]
    bench.wait(3600)
    client.seq = 0
    assert pick(client.log_on(), 35, 34, 39) == ["A 1 -", "8 2 2"]


@pytest.mark.parametrize("logs_out", [False, True])
def test_a_client_that_gives_up_on_the_numbers_and_resets_them_still_gets_its_fill(filled_overnight, logs_out):
    bench, client = filled_overnight
    bench.wait(3600)
    # It has kept yesterday's numbers, so it drops all this as too low.
    *_, dropped = client.log_on()
    if logs_out:
        client.log_out()
    bench.restart()
    assert pick(client.log_on(reset=True), 35, 39, 97, 17) == ["A - - -", f"8 2 Y {dropped[17]}"]
    client.confirm()
    client.drop()
    assert pick(client.log_on(reset=True), 35) == ["A"]


@pytest.mark.parametrize("comeback", ["reset", "next day", "resend"])
def test_fills_sent_to_a_client_that_had_stopped_listening_survive_a_reset(location, comeback):
    with Bench(location) as bench:
        client, seller = bench.logged_on("OFP1", "OFP2")
        client.send("D", order("a", BUY, 5, "2.00", {59: 1}))
        client.confirm()
        seller.send("D", order("s1", SELL, 1, "2.00"))
        for seconds in (36, 36):
            bench.wait(seconds)
            client.link.tick()
        seller.send("D", order("s2", SELL, 2, "2.00"))
        assert client.closed and pick(client.take(), 35) == ["8", "1"]
        if comeback == "next day":
            bench.next_day()
            client.seq = 0
        if comeback == "resend":
            assert pick(client.log_on() + client.send("2", {7: 3, 16: 3}), 32, 43) == ["- -", "2 -", "1 Y"]
            client.confirm()
            client.drop()
        heard = pick(client.log_on(reset=comeback != "next day")[1:], 32, 97)
        assert heard == ([] if comeback == "resend" else ["1 Y", "2 -"])


def test_the_migration_makes_the_tables_as_declared(location):
    def ours(name, kind, _):
        return kind != "table" or name in tables.metadata.tables

    with open_store(location, "create") as store, store.reading() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": ours, "compare_type": True})
        assert compare_metadata(context, tables.metadata) == []
        for table in tables.metadata.tables.values():
            key = context.dialect.get_pk_constraint(connection, table.name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]
