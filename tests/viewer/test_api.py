"""What the JSON API says of a known day, and what it refuses."""

import json
import re

import pytest

from projections.reports.catalogue import OPTIONS
from tests.support.cli import ROOT, boxreplay
from tests.support.days import CALL, OTHER, day
from tests.viewer.support import API, DATE, HOSTILE, HOSTILE_ID, get, recorded, settled, viewing


def seqs(page):
    return [entry["seq"] for entry in page["entries"]]


@pytest.mark.parametrize("seq", [0, 1, 26, 29, 22, 39])
def test_a_state_is_what_the_state_command_prints(client, viewed_store, seq):
    printed = boxreplay("state", "--store", viewed_store, "--seq", seq, "--json")
    assert get(client, "/state", seq=seq) == json.loads(printed.stdout)


def test_the_tape_and_an_order_are_what_log_and_explain_print(client, viewed_store):
    logged = boxreplay("log", "--store", viewed_store, "--json").stdout.splitlines()
    assert get(client, "/tape")["entries"] == [
        entry | {"event_count": len(entry["events"])} for entry in map(json.loads, logged)
    ]
    explained = boxreplay("explain", DATE, HOSTILE, "--store", viewed_store, "--json")
    assert get(client, "/order", order=HOSTILE) == json.loads(explained.stdout)


def test_what_is_cut_from_a_ladder_is_counted(client):
    series = get(client, "/state", seq=26, series=CALL, depth=1, queue=1)["series"][0]
    assert [level["price"] for level in series["bids"] + series["asks"]] == ["2.05", "2.10"]
    assert (series["more"]["bids"], series["more"]["asks"], series["pip"]["more_improvements"]) == (1, 1, 2)
    level = get(client, "/state", seq=26, series=CALL, queue=1)["series"][0]["asks"][1]
    assert (level["qty"], [order["order"] for order in level["orders"]], level["more_orders"]) == (
        12,
        ["BD1:a"],
        1,
    )


@pytest.mark.parametrize(("at", "seq"), [("10:01:00.015", 24), ("10:01:00.02", 25), ("9:00", 1), ("23:00", 39)])
def test_a_time_means_the_last_command_by_then(client, at, seq):
    assert get(client, "/moment", at=at)["seq"] == seq


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"order": "MM2:k"}, [26, 27]),
        ({"order": HOSTILE}, [22, 39]),
        ({"order": HOSTILE_ID}, [22, 39]),
        ({"order": "%"}, []),
        ({"order": "mm2:K"}, []),
        ({"type": ["trade", "rejected"]}, [27, 30, 35]),
        ({"type": "luld_state"}, [34, 36, 37]),
        ({"rule": "p6"}, [27]),
        ({"participant": "MM1", "type": "trade"}, [30]),
        ({"series": "ABC   130518C00020000", "type": "series_listed"}, [4]),
    ],
)
def test_the_tape_is_filtered(client, filters, expected):
    assert seqs(get(client, "/tape", **filters)) == expected
    assert seqs(get(client, "/tape", before=10**9, **filters)) == expected


@pytest.mark.parametrize(("direction", "start"), [("after", 0), ("before", 40)])
def test_following_next_gives_each_entry_once_however_short_the_search(client, monkeypatch, direction, start):
    monkeypatch.setattr("projections.viewer.tape.SEARCH_SPAN", 9)
    monkeypatch.setattr("events.record.search._BATCH_ROWS", 2)
    pages, at = [], start
    while at is not None:
        page = get(client, "/tape", type="order_accepted", limit=3, **{direction: at})
        pages.append(seqs(page))
        at = page["next"]
    assert [] in pages
    assert max(map(len, pages)) == 3
    in_order = pages if direction == "after" else pages[::-1]
    assert [seq for page in in_order for seq in page] == [20, 21, 22, 23, 24, 25, 26, 28, 31]


def test_a_command_with_very_many_events_is_cut_to_those_asked_about_and_can_be_paged(client, monkeypatch):
    whole = get(client, "/moment", seq=39)["events"]
    monkeypatch.setattr("projections.viewer.tape.MOST_EVENTS", 2)
    close = get(client, "/tape", order="OFP:b", after=38)["entries"][0]
    assert ([event["order"] for event in close["events"]], close["event_count"]) == (["OFP:b"], len(whole))
    assert get(client, "/moment", seq=39, offset=3)["events"] == whole[3:5]


def test_a_pip_is_allocated_as_in_the_circular(client):
    pip = get(client, "/pip", order="OFP:p")
    assert [
        (level["price"], [(party["order"], party["filled"]) for party in level["parties"]])
        for level in pip["allocation"]["levels"]
    ] == [
        ("2.06", [("OFP:g", 10), ("BD1:i", 10)]),
        ("2.07", [("OFP:g", 15), ("BD2:j", 15)]),
        ("2.08", [("OFP:g", 20), ("MM2:k", 30)]),
    ]
    assert (pip["ended"]["at"], seqs(pip)) == ("10:01:00.100000000", [23, 24, 25, 26, 27])
    assert get(client, "/pip", order="OFP:g") == get(client, "/pip", order="p") == pip


def test_the_lists_follow_pips_gdos_and_connections_to_their_ends(client):
    def picked(name, keys, **filters):
        return [tuple(row[key] for key in keys.split()) for row in get(client, f"/{name}", **filters)[name]]

    assert picked("pips", "seq end_seq reason best_price initiator_qty") == [(23, 27, "timer", "2.06", 45)]
    assert picked("pips", "seq", series=OTHER) == picked("pips", "seq", participant="BD1") == []
    assert picked("gdos", "seq end_seq qty price traded", participant="MM1") == [(28, 30, 20, "2.10", 8)]
    assert picked("connections", "seq change cancelled notices_delivered", participant="OFP", offset=2) == [
        (32, "disconnected", 1, 0),
        (33, "connected", 0, 1),
    ]
    assert picked("series", "series trades", contains="xyz 130518c") == [(CALL, 7)]


def test_a_report_is_what_the_report_command_prints(client, viewed_store):
    report = settled(client, "/reports/price-improvement")
    row = dict(zip(report["columns"], *report["rows"], strict=True))
    # Against an NBO of 2.10: 20 contracts by 4 cents, 30 by 3 and 50 by 2, each for 100 shares.
    assert (row["contracts"], row["saved"], row["initiator_contracts"]) == (100, "270.00", 45)
    printed = boxreplay("report", "session-orders", "--store", viewed_store, "--format", "csv")
    assert client.get(f"{API}/reports/session-orders?format=csv").text == printed.stdout


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/api/days/2013-04-16", 404, "does not hold 2013-04-16"),
        ("/api/days/%00/state", 404, "does not hold"),
        ("/api/days?limit=0", 400, "limit: "),
        ("/state?seq=40", 404, "its commands run from 1 to 39"),
        ("/state?seq=-1", 400, "seq: "),
        ("/state?seq=1" + "0" * 30, 400, "seq: "),
        ("/state?seq=x", 400, "seq: "),
        ("/state?series=XYZ", 400, "series: expected an OSI symbol"),
        (f"/state?seq=1&series={CALL}", 404, "is not listed at seq 1"),
        ("/moment?at=25:00", 400, "at: "),
        ("/moment?seq=0", 404, "has no seq 0"),
        ("/moment?seq=1&at=10:00", 400, "not both"),
        ("/chart", 400, "series: field required"),
        ("/chart?series=QQQ130518C00050000", 404, "is not listed"),
        (f"/chart?series={CALL}&from=11:00&to=10:00", 400, "later than to"),
        (f"/chart?series={CALL}&columns=1000000", 400, "columns: "),
        ("/tape?type=trad", 400, "did you mean trade?"),
        ("/tape?participant=MM1&participant=MM2", 400, "participant: it is given more than once"),
        ("/state?seq=20&seq=21", 400, "seq: it is given more than once"),
        ("/pips?participnat=MM1", 400, "did you mean participant?"),
        ("/pips?sort=sied", 400, "did you mean side?"),
        ("/tape?rule=pip", 400, "a rule is a letter and a number"),
        ("/alerts?pattern=layer", 400, "did you mean layering?"),
        ("/reports/luld?threshold=5", 400, "threshold is for the quoting report"),
        ("/api/reports/blotter?from=2014-01-01", 400, "no day matches from 2014-01-01"),
        ("/tape?order=%00", 400, "order: "),
        ("/tape?before=3&after=1", 400, "not both"),
        ("/pip?order=BD1:a", 404, "no PIP for BD1:a"),
        ("/order?order=BD1:nope", 404, "has no order BD1:nope"),
        ("/order?order=" + "x" * 5000, 400, "order: "),
        ("/reports/nope", 404, "there is no report nope"),
        ("/reports/order-trail", 400, "order: "),
        ("/reports/order-trail?order=nope", 400, "there is no order nope"),
        ("/reports/luld?participant=OPF", 404, "has no participant OPF"),
        ("/reports/quoting?threshold=nan", 400, "threshold: "),
    ],
)
def test_a_bad_parameter_is_named(client, path, status, message):
    response = client.get(path if path.startswith("/api") else API + path)
    assert response.status_code == status
    assert message in response.json()["error"]


def test_no_odd_value_of_any_parameter_is_a_server_error(client):
    odd = ["", "\0", "0", "9" * 25, "1e999", "23:59:59.999999999", "é'%\\", CALL]
    needed, tried = {"series": CALL, "order": "OFP:p"}, set()
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        queried = [each for each in methods["get"].get("parameters", ()) if each["in"] == "query"]
        usual = {each["name"]: needed[each["name"]] for each in queried if each["required"]}
        # A parameter that many routes share is tried on the first of them alone.
        for name in {each["name"] for each in queried if str(each) not in tried} - {"offset", "limit"}:
            for value in odd:
                response = client.get(path.format(day=DATE, name="quoting"), params=usual | {name: value})
                assert response.status_code < 500, (path, name, value)
        tried |= {str(each) for each in queried if each["name"] not in ("series", "order", "seq")}


@pytest.mark.parametrize("path", ["/", "/api/days", "/static/main.js", "/openapi.json"])
def test_only_loopback_names_are_answered(client, path):
    for host in ["localhost", "LOCALHOST:80", "127.0.0.1:8470", "[::1]:8470"]:
        assert client.get(path, headers={"Host": host}).status_code == 200
    for host in [
        "example.com",
        "localhost.example.com",
        "127.0.0.1.example.com:80",
        "localhost:80@example.com",
        "",
    ]:
        refused = client.get(path, headers={"Host": host})
        assert (refused.status_code, list(refused.json())) == (400, ["error"])


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH", "OPTIONS"])
def test_only_get_is_answered(client, method):
    response = client.request(method, "/api/days")
    assert (response.status_code, response.headers["allow"]) == (405, "GET")


def test_nothing_is_loaded_from_elsewhere(client):
    for path in ["/", f"/days/{DATE}/tape", "/api/days", "/missing"]:
        policy = client.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
    for path in ["/docs", "/redoc", "/static/..%2Fapp.py", f"/days/{DATE}/nothing"]:
        assert client.get(path).status_code == 404
    assets = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "projections/viewer/static").iterdir())
    assert set(re.findall(r"https?://[^\"' ]*", assets)) == {"http://www.w3.org/2000/svg"}


def test_the_docs_give_every_route_with_its_parameters(client):
    page = (ROOT / "docs/reference/viewer.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(/api\S*)` \| (.*?) \|", page, re.MULTILINE))
    paths = client.get("/openapi.json").json()["paths"]
    groups = {
        "table": "offset limit sort format",
        "filters": "since until participant trader account class series",
        "options": " ".join(each.name for each in OPTIONS.values()),
    }
    documented = {
        path: sorted(
            name
            for word in re.findall(r"`\w+`|\w+s\b|table", cell)
            for name in groups.get(word, word[1:-1]).split()
        )
        for path, cell in rows.items()
    }
    assert documented == {
        path.replace("{day}", "DAY").replace("{name}", "NAME"): sorted(
            each["name"] for each in methods["get"].get("parameters", ()) if each["in"] == "query"
        )
        for path, methods in paths.items()
    }


def test_a_pip_is_not_guessed_from_an_id_that_two_participants_used(tmp_path):
    given = day("start_pip 1 ofp p buy 1 market g 2.05\nstart_pip 2 bd1 p buy 1 market g 2.05\nadvance_time 3")
    with viewing(recorded(tmp_path / "s.db", given)) as client:
        assert get(client, "/pip", order="BD1:p")["started"]["order"] == "BD1:p"
        refused = client.get(f"{API}/pip?order=p")
    assert (refused.status_code, "name one, such as OFP:p" in refused.json()["error"]) == (400, True)


def test_a_components_failure_counts_for_each_connection_and_each_participant(tmp_path):
    given = day("""
        connect 1 a BD1 component=gate
        connect 1 b BD1 component=gate
        connect 1 c BD2 component=gate
        new_order 2 a a1 buy 1 1.00 duration=session
        new_order 2 a a2 buy 1 1.00 duration=session
        new_order 2 b b1 buy 1 1.00 duration=session
        new_order 2 c c1 buy 1 1.00 duration=session
        component_failure 3 gate error
    """)
    with viewing(recorded(tmp_path / "s.db", given)) as client:

        def lost(**filters):
            rows = get(client, "/connections", **filters)["connections"]
            return {row["name"]: row["cancelled"] for row in rows if row["change"] != "connected"}

        assert lost() == {"gate": 4, "a": 2, "b": 1, "c": 1}
        assert lost(participant="BD1") == {"gate": 3, "a": 2, "b": 1}
        assert lost(participant="OFP") == {"gate": 0}


def test_a_pips_best_level_counts_an_immediate_trade(tmp_path):
    given = day("""
        away_quote 0 50 2.00 2.10 50
        start_pip 1 ofp p buy 10 market g 2.09
        new_order 1.05 bd1 s sell 4 market
        advance_time 2
    """)
    with viewing(recorded(tmp_path / "s.db", given)) as client:
        (immediate,) = get(client, "/pip", order="OFP:p")["immediate_trades"]
        assert get(client, "/pips")["pips"][0]["best_price"] == immediate["price"] < "2.09"


def test_a_moment_names_the_series_that_its_command_is_about(tmp_path):
    given = day(
        f"""
        list_series 0 {OTHER}
        quote 0 mm1 10 2.00 2.10 10
        new_order 1 bd1 a buy 1 2.10
        luld_state 2 {OTHER[:-15]} limit
        bust_trade 3 1
    """,
        start="2013-05-06",
    )
    with viewing(recorded(tmp_path / "s.db", given)) as client:
        named = [client.get(f"/api/days/2013-05-06/moment?seq={seq}").json()["series"] for seq in (21, 22)]
    assert named == [OTHER, CALL]
