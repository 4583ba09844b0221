"""A field that would narrow or change a request is honoured or refused, and never dropped."""

from xml.etree.ElementTree import parse

import pytest

from events.fix.message import Message
from events.fix.requests import READERS
from events.record.days import select_days
from exchange.fix.dictionary import SHIPPED, shipped_dictionary
from projections.reconciling.reconciliation import reconcile
from tests.fix.bench import FURTHER, Bench
from tests.support.cli import SHARED
from tests.support.fix_client import BUY, CALL, HIGH, PUT, SELL, SERIES, mass_quote, order, pick, quote, spread

STOCK = SHARED / "data/quickfix/FIX42.xml"
MINI, MINI_HIGH, OTHER = "XYZ7130518C00050000", "XYZ7130518C00055000", "ABC130518C00050000"
LISTED = [CALL, HIGH, PUT, MINI, MINI_HIGH, OTHER]
SETTINGS = FURTHER | {
    "series": [
        {"series": each} | ({"underlying": "XYZ", "multiplier": 10} if "XYZ7" in each else {}) for each in LISTED
    ],
    "participants": [
        *({"participant": name} for name in ("OFP1", "OFP2")),
        {"participant": "MM1", "appointments": ["XYZ", "ABC"]},
    ],
}
BY_ID = dict.fromkeys(SERIES) | {55: "XYZ", 22: 8}

# The fields of FIX 4.2's requests, by why no answer need depend on them.
DESCRIBING = {22, 106, 207, 305, 306, 307, 308, 309, 310, 348, 349, 350, 351, 362, 363, 364, 365}
FOR_CLEARING = {12, 13, 76, 77, 78, 79, 80, 81, 109, 114, 203, 427, 439, 440}
LABELS = {21, 23, 37, 58, 60, 66, 117, 131, 140, 304, 354, 355, 376, 377}
HARMLESS = DESCRIBING | FOR_CLEARING | LABELS
# Those that are read, and which the other tests here and in test_orders and test_bulk show to count.
INSTRUMENT = {55, 48, 107, 167, 200, 201, 202, 205, 231}
ORDER = INSTRUMENT | {1, 11, 38, 40, 44, 47, 54, 59, 126, 204, 432}
READ = {
    "D": ORDER,
    "G": ORDER | {41},
    "S": INSTRUMENT | {132, 133, 134, 135, 301},
    "i": INSTRUMENT | {132, 133, 134, 135, 301, 293, 294, 295, 296, 299, 302, 311, 436},
    "Z": INSTRUMENT | {295, 298, 301, 311},
}
LEAST = {
    "D": order("a", BUY, 1, "1.00"),
    "G": {11: "b", 41: "a"},
    "S": quote("q", 1, "1.00", "2.00", 1),
    "i": {117: "m", 296: 1, 302: 1},
    "Z": {117: "z", 298: 4},
    "q": {11: "m", 530: 7},
    "AF": {584: "m"},
    "UM": {117: "p", 9720: 1},
}


@pytest.fixture
def market(path):
    with Bench(path, **SETTINGS) as bench:
        yield bench


def fields_by_type(path):
    root = parse(path).getroot()
    numbers = {each.get("name"): int(each.get("number")) for each in root.findall("fields/field")}
    return {
        message.get("msgtype"): {numbers[each.get("name")] for each in message.iter() if each is not message}
        for message in root.iter("message")
    }


def is_rejected_for(kind, tag):
    """With a value that nothing here is known to agree with."""
    header = {8: "FIX.4.2", 9: 0, 35: kind, 34: 2, 49: "A", 52: "20130415-13:30:00", 56: "B"}
    message = Message.of([(str(key), str(value)) for key, value in (header | LEAST[kind] | {tag: 9}).items()])
    fault = shipped_dictionary().check(message)
    return fault is not None and fault.tag == str(tag)


@pytest.mark.skipif(not STOCK.exists(), reason="QuickFIX's dictionary is not in ../shared")
def test_every_field_of_the_stock_dictionary_is_read_or_rejected_or_harmless():
    stock, own = fields_by_type(STOCK), fields_by_type(SHIPPED)
    # A cancel and a status request go by the ClOrdID alone.
    assert (READERS.keys() | {"H"}) & stock.keys() == READ.keys() | {"F", "H"}
    for kind, read in READ.items():
        rejected = {tag for tag in stock[kind] - own[kind] if is_rejected_for(kind, tag)}
        # The exchange that a security is named by narrows only a request that names no one series.
        assert rejected == stock[kind] - read - (HARMLESS - {207} if kind == "Z" else HARMLESS), kind
    # FIX 4.2 lacks these messages, so an engine may put any order's or quote's field on them.
    every = set().union(*(stock[kind] for kind in READ))
    for kind in ("q", "AF", "UM"):
        passed = {tag for tag in every - own[kind] if not is_rejected_for(kind, tag)}
        assert passed <= HARMLESS | {107} | ({1, 299, 302} if kind == "UM" else set()), kind


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({15: "USD", 63: 0, 100: "XBOX", 206: 0, 207: "B", 231: "100.0", 48: "own-id-17", 439: "FIRM"}, CALL),
        ({348: 3, 349: "a\x01b", 107: "May 50 call"}, CALL),
        (BY_ID | {48: HIGH}, HIGH),
        (BY_ID | {48: MINI, 231: 10}, MINI),
        (BY_ID | {55: "[N/A]", 107: "XYZ   130518C00055000"}, HIGH),
        ({55: "XYZ7", 231: 10}, MINI),
        ({48: HIGH}, "8 unknown_series"),
        (BY_ID | {55: CALL, 48: HIGH}, "8 unknown_series"),
        (BY_ID | {55: "ABC", 48: HIGH}, "8 unknown_series"),
        ({231: 10}, "8 instrument_conflict"),
        ({55: "XYZ7", 231: 100}, "8 instrument_conflict"),
        ({126: "20130506-15:00:00"}, "8 invalid_duration"),
        *(({tag: value}, f"3 {tag}") for tag, value in ((15, "EUR"), (65, "WI"), (100, "XCBO"), (336, "AM"))),
    ],
)
def test_an_order_is_for_the_series_and_on_the_terms_that_all_its_fields_give(market, fields, answer):
    (client,) = market.logged_on("OFP1")
    client.send("D", order("sound", SELL, 1, "9.00", {15: "USD"}))
    (report,) = client.send("D", order("a", BUY, 1, "1.00", fields))
    entered = market.venue.state.orders.get("OFP1:a")
    assert (entered.series if entered else f"{report[35]} {report.get(371) or report[58]}") == answer


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({1: "ACCT", 48: CALL, 231: 100}, "8 -"),
        ({1: "OTHER"}, "9 not_modifiable"),
        ({41: "bare", 1: "ACCT"}, "9 not_modifiable"),
        ({48: HIGH}, "9 not_modifiable"),
        ({126: "20130506-15:00:00"}, "9 not_modifiable"),
        ({231: 10}, "9 instrument_conflict"),
    ],
)
def test_a_replacement_changes_nothing_but_price_and_size(market, fields, answer):
    (client,) = market.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "1.00", {1: "ACCT"}))
    client.send("D", order("bare", BUY, 5, "1.00"))
    assert pick(client.send("G", {11: "b", 41: "a", 38: 4} | fields), 35, 58) == [answer]


@pytest.mark.parametrize(
    ("kind", "fields", "answer"),
    [
        ("UP", {59: 6}, "8 - invalid_duration"),
        ("UP", {59: 1, 432: "20130510"}, "3 432"),
        ("UP", {231: 10}, "8 - instrument_conflict"),
        ("UI", {40: 1, 9701: None, 9702: None}, "3 40"),
    ],
)
def test_an_auctions_order_takes_no_terms_that_its_command_lacks(market, kind, fields, answer):
    (client,) = market.logged_on("OFP1")
    (line,) = pick(client.send(kind, order("a", BUY, 5, "2.10", {9701: "p", 9702: "2.09"} | fields)), 35, 371, 58)
    assert line.startswith(answer)


def legs(root, **more):
    extra = {int(tag[1:]): value for tag, value in more.items()}
    return [
        {600: root, 608: "OC", 611: "20130518", 612: strike, 624: side} | extra
        for strike, side in ((50, 1), (55, 2))
    ]


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({555: legs("XYZ7", _614=10)}, "0 -"),
        ({453: [{448: "FIRM", 447: "D", 452: 1, 802: [{523: "desk", 803: 9}]}, {448: "ME", 452: 11}]}, "0 -"),
        ({555: legs("XYZ", _539=[{524: "CLEARER", 525: "D", 538: 4}])}, "0 -"),
        ({555: legs("XYZ", _614=10)}, "8 instrument_conflict"),
        ({231: 10}, "8 instrument_conflict"),
        ({555: legs("XYZ", _602=PUT)}, "8 unknown_series"),
        ({555: [{600: CALL, 602: PUT, 624: 1}, {600: HIGH, 624: 2}]}, "8 unknown_series"),
        ({48: CALL}, "8 invalid_strategy"),
    ],
)
def test_a_complex_orders_legs_are_as_all_their_fields_say_and_parties_do_no_harm(market, fields, answer):
    (client,) = market.logged_on("OFP1")
    assert pick(client.send("AB", spread("a", BUY, 1, "0.50", fields)), 39, 58) == [answer]
    if answer == "0 -":
        assert pick(client.send("AC", spread("b", BUY, 2, "0.50", fields | {41: "a"})), 39) == ["5"]


# The breadth, the fields, and the series that they stand for or else the reason for a refusal.
SCOPES = [
    ("series", {55: "XYZ", 48: HIGH, 22: 8}, [HIGH]),
    ("series", {55: "XYZ", 48: "XYZ"}, LISTED[:5]),
    ("series", {55: "XYZ7"}, [MINI, MINI_HIGH]),
    ("series", {55: "XYZ7", 231: 10, 311: "XYZ"}, [MINI, MINI_HIGH]),
    ("class", {55: "[N/A]", 311: "XYZ7"}, [MINI, MINI_HIGH]),
    ("class", {55: "XYZ"}, LISTED[:5]),
    ("all", {55: "[N/A]"}, LISTED),
    ("series", {55: "XYZ", 48: "own-id-17"}, "unknown_series"),
    ("series", {55: "XYZ", 231: 10}, "instrument_conflict"),
    ("series", {55: CALL, 231: 10}, "instrument_conflict"),
    ("series", {55: CALL, 311: "ABC"}, "instrument_conflict"),
    ("series", {55: "XYZ", 167: "MLEG"}, "instrument_conflict"),
    ("class", {55: "XYZ", 200: "201305"}, "instrument_conflict"),
    ("class", {55: CALL, 311: "XYZ"}, "instrument_conflict"),
    ("class", {55: "ABC", 311: "XYZ"}, "instrument_conflict"),
    ("all", {55: CALL}, "instrument_conflict"),
    ("all", {55: "XYZ", 48: CALL}, "instrument_conflict"),
    ("all", {55: "[N/A]", 231: 10}, "instrument_conflict"),
]


def quoted(bench):
    return [symbol for symbol, series in bench.venue.state.series.items() if series.bids.quotes]


def rest_everywhere(maker):
    maker.send("i", mass_quote("m", *((each, 1, "1.00", "2.00", 1) for each in LISTED)))
    for each in LISTED:
        maker.send("D", {11: each, 1: each[:3], 55: each, 54: BUY, 38: 1, 40: 2, 44: "0.50"})


@pytest.mark.parametrize(("breadth", "fields", "meant"), SCOPES)
def test_a_mass_request_reaches_just_the_series_that_it_names(market, tmp_path, breadth, fields, meant):
    lines = []
    maker = market.client("MM1", lines)
    maker.log_on()
    rest_everywhere(maker)
    code, quote_code = {"series": (1, 1), "class": (2, 3), "all": (7, 4)}[breadth]
    statuses = maker.send("AF", {584: "s", 585: code} | fields)
    *cancelled, count = maker.send("q", {11: "c", 530: code} | fields)
    (answer,) = maker.send("Z", {117: "z", 298: quote_code, 295: [fields]})
    if isinstance(meant, str):
        assert pick([*statuses, count, answer], 58) == [meant] * 3
        assert not cancelled and quoted(market) == LISTED
    else:
        assert pick(statuses, 11) == pick(cancelled, 11) == meant and count[533] == str(len(meant))
        assert quoted(market) == [each for each in LISTED if each not in meant]
    maker.send("UM", {117: "p", 311: "XYZ7", 9720: 1000, 9722: 5})
    assert market.commands()[-1]["underlying"] == "XYZ"
    (tmp_path / "log").write_text("\n".join(lines))
    assert reconcile([str(tmp_path / "log")], select_days(market.store)).breaks == []


def test_a_mass_request_is_for_one_account_or_refused(market):
    (maker,) = market.logged_on("MM1")
    rest_everywhere(maker)
    market.wait(1)
    assert pick(maker.send("AF", {584: "s", 585: 7, 1: "ABC"}), 11, 911) == [f"{OTHER} 1"]
    assert pick(maker.send("AF", {584: "s", 585: 7, 1: "AB"}), 58) == ["no_orders"]
    assert pick(maker.send("q", {11: "c", 530: 7, 1: "ABC"}), 35, 371) == ["3 1"]
    assert pick(maker.send("q", {11: "c", 530: 7, 55: "ABC"}), 58) == ["instrument_conflict"]
    assert pick(maker.send("Z", {117: "z", 298: 4, 54: BUY}), 35, 371) == ["3 54"]
    assert len(market.venue.state.orders) == len(quoted(market)) == len(LISTED)


def test_a_quote_cancel_names_the_entries_that_it_did_not_carry_out(market):
    (maker,) = market.logged_on("MM1")
    rest_everywhere(maker)
    entries = [{55: CALL}, {55: "XYZ130518C00099000"}, {55: "XYZ7"}, {55: "NONE"}]
    (answer,) = maker.send("Z", {117: "z", 298: 1, 295: entries})
    assert (answer[297], answer.all(299), answer.all(9726)) == (
        "1",
        ["2", "4"],
        ["unknown_series", "unknown_class"],
    )
    assert quoted(market) == [HIGH, PUT, OTHER]


def test_a_zero_price_withdraws_its_side_whatever_the_default_size(market):
    (maker,) = market.logged_on("MM1")
    maker.send("S", quote("q", 5, "1.00", "2.00", 5))
    fields = {293: 7, 294: 8} | mass_quote("m", (CALL, None, "0.00", "2.10", None))
    assert pick(maker.send("i", fields), 297, 296) == ["0 -"]
    series = market.venue.state.series[CALL]
    assert not series.bids.quotes and series.asks.quotes["MM1"].leaves == 8


@pytest.mark.parametrize(
    ("of_set", "entry", "series"),
    [
        ({311: "XYZ"}, {48: HIGH}, [HIGH]),
        ({311: "XYZ7"}, SERIES | {55: None, 231: 10}, [MINI]),
        ({311: "XYZ"}, SERIES | {231: 10}, []),
        ({311: "XYZ", 436: 10}, SERIES, []),
        ({311: "XYZ", 313: "201306"}, SERIES, []),
    ],
)
def test_a_mass_quotes_entry_is_for_the_series_that_it_and_its_set_give(market, of_set, entry, series):
    (maker,) = market.logged_on("MM1")
    maker.send("i", {117: "m", 296: [{302: 1, **of_set, 295: [{299: 1, **entry, 132: "1.00", 134: 1}]}]})
    assert quoted(market) == series


@pytest.mark.parametrize(("level", "answers"), [(0, ["5"]), (1, ["5"]), (2, ["0", "5"])])
def test_a_quote_is_acknowledged_only_if_it_asks_to_be_or_is_rejected(market, level, answers):
    (maker,) = market.logged_on("MM1")
    heard = maker.send("S", quote("good", 1, "1.00", "2.00", 1) | {301: level})
    assert pick(heard + maker.send("S", quote("bad", 1, "1.01", "2.00", 1) | {301: level}), 297) == answers
