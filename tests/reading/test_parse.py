import json
import random
from datetime import date
from pathlib import Path

import pytest
from msgspec import UNSET, structs

from events.errors import InputError
from events.input.parse import parse_command
from events.vocabulary import stored
from events.vocabulary.commands import CloseMarket, NewOrder, StartDay
from events.vocabulary.parameters import RuleOverrides
from events.vocabulary.text import to_line
from tests.support.days import parse_line

CASES = Path(__file__).parents[1] / "cases"
CASE_LINES = sorted({line for path in CASES.rglob("*.jsonl") for line in path.read_text().splitlines()})
SERIES = "XYZ130518C00050000"
ORDER = {"type": "new_order", "at": "00:00:01", "connection": "Ofp", "order_id": "a", "series": SERIES}
ORDER |= {"side": "buy", "qty": 5}
START = {"type": "start_day", "at": "00:00:00", "date": "2013-04-15"}
PARTICIPANT = {"type": "set_participant", "at": "00:00:00", "participant": "MM1"}
RELEASE = {"type": "release_directed", "at": "00:00:00", "connection": "c"}


def order_with(text):
    return f"{json.dumps(ORDER)[:-1]}, {text}}}"


def refusal(line):
    # A good order first, so that the quick reading of its type is in use.
    parse_command(ORDER)
    with pytest.raises(InputError) as caught:
        parse_line(json.dumps(line) if isinstance(line, dict) else line)
    return caught.value


def test_case_and_spacing_are_free_except_in_names_and_ids():
    fields = {"Type": " New Order", "AT ": "0:00:01", "Connection": " Ofp ", "orderId": " a B ", "QTY": "5"}
    fields |= {"series": SERIES.lower(), "side": "BUY", "Order Type": "BOX-Top", "price": None, "bid": None}
    assert parse_command(fields) == NewOrder(
        at=10**9, connection="Ofp", order_id=" a B ", series=SERIES, side="buy", qty=5, order_type="box_top"
    )


def test_values_that_only_break_a_rule_pass():
    assert [parse_command(ORDER | {"qty": qty}).qty for qty in (0, -5, 10**6)] == [0, -5, 10**6]
    assert [parse_command(ORDER | {"price": price}).price for price in ("-1.00", "2.03")] == [-100, 203]
    assert parse_command(ORDER).order_type is None


def test_a_json_number_is_read_as_a_decimal():
    assert parse_line(order_with('"price": 4.35')).price == 435
    assert "fraction of a cent" in refusal(order_with('"price": 2.050000000000000000000000000000001')).cause


@pytest.mark.parametrize("number", [7, 10**63 + 1])
def test_an_integer_order_id_becomes_its_digits(number):
    assert parse_line(json.dumps(ORDER | {"order_id": number})).order_id == str(number)


def test_true_is_not_taken_for_a_1_read_earlier():
    assert parse_line(json.dumps(ORDER | {"qty": 1})).qty == 1
    assert refusal(ORDER | {"qty": True}).field == "qty"


@pytest.mark.parametrize("reference", ["OFP:o1", "OFP:a:b#c ", "MM1#quote", "MM1#gdo"])
def test_order_references(reference):
    assert parse_command(RELEASE | {"order": reference}).order == reference


@pytest.mark.parametrize(
    "value", [["xyz", "ABC"], '["XYZ", "abc"]', "['XYZ', 'ABC']", "XYZ ABC", "xyz, abc", "XYZ;ABC", "XYZ|ABC|"]
)
def test_appointments(value):
    assert parse_command(PARTICIPANT | {"appointments": value}).appointments == ("XYZ", "ABC")


@pytest.mark.parametrize(
    "value",
    [
        {"PIP ms": 1000, "luld": False, "session_orders": None},
        '{"pip_ms": 1000, "luld": false}',
        "{'pip_ms': 1000, 'luld': False}",
        "pip_ms=1000 luld=no",
        "pip_ms = 1,000; LULD = FALSE",
        "pip_ms:1000,luld:0",
    ],
)
def test_rule_overrides(value):
    rules = RuleOverrides(pip_ms=1000, luld=False)
    assert parse_command(START | {"rules": value}) == StartDay(at=0, date=date(2013, 4, 15), rules=rules)


@pytest.mark.parametrize(
    ("line", "field", "cause"),
    [
        ({"at": "09:30:00"}, "type", "missing"),
        (ORDER | {"type": "new_ordr"}, "type", "did you mean new_order?"),
        (ORDER | {"type": ["new_order"]}, "type", "not a list"),
        (ORDER | {"prise": "2.10"}, "prise", "did you mean price?"),
        (ORDER | {"bid": "2.10"}, "bid", "not a field of new_order"),
        (ORDER | {"side": "by"}, "side", "did you mean buy?"),
        (ORDER | {"qty": None}, "qty", "missing"),
        (ORDER | {"qty": [5]}, "qty", "not a list"),
        (ORDER | {"QTY": 6}, "qty", "twice"),
        (ORDER | {"TYPE": "quote"}, "type", "twice"),
        (order_with('"qty": 6'), "qty", "twice"),
        (order_with('"q\\u0074y": 6'), "qty", "twice"),
        (order_with('"price": NaN'), "price", "expected a price"),
        (order_with('"price": 1e999999999'), "price", "limit"),
        (order_with('"price": ' + "9" * 60_000), "price", "limit"),
        (order_with('"price": 1e' + "9" * 30), None, "limit"),
        (order_with('"price": ' + "[" * 30_000 + "]" * 30_000), None, "nested deeper"),
        (ORDER | {"connection": "a:b"}, "connection", "1 to 32"),
        (ORDER | {"connection": "c" * 33}, "connection", "1 to 32"),
        (ORDER | {"order_id": ""}, "order_id", "1 to 64"),
        (ORDER | {"order_id": "x" * 65}, "order_id", "1 to 64"),
        (ORDER | {"order_id": "a\0"}, "order_id", "U+0000"),
        (ORDER | {"order_id": "\ud800"}, "order_id", "U+D800"),
        (ORDER | {"order_id": 1.5}, "order_id", "text or an integer"),
        (ORDER | {"order_id": True}, "order_id", "text or an integer"),
        (RELEASE | {"order": "o1"}, "order", "OFP:o1"),
        (RELEASE | {"order": "OFP:"}, "order", "1 to 64"),
        (PARTICIPANT | {"accepts_directed": 2}, "accepts_directed", "true or false"),
        (PARTICIPANT | {"appointments": [["XYZ"]]}, "appointments", "not a list"),
        (START | {"date": "2010-04-09"}, "date", "modelled from 2010-04-12"),
        (START | {"rules": {"pip_m": 1}}, "rules.pip_m", "did you mean pip_ms?"),
        (START | {"rules": {"pip_ms": -1}}, "rules.pip_ms", "0 to 86,400,000"),
        (START | {"rules": {"pip_share_percent": 101}}, "rules.pip_share_percent", "0 to 100"),
        (START | {"rules": "luld=1 luld=0"}, "rules.luld", "twice"),
        (START | {"rules": "fast"}, "rules", "pip_ms=100"),
        ("", None, "no commands"),
        ("[1]", None, "expected a JSON object"),
        ('{"type": "quote",', None, "ends too soon"),
        ("{'type': 'quote'}", None, "column 2"),
        ("{} {}", None, "one object a line"),
        (" " * 65_537, None, "65,536"),
    ],
    ids=lambda each: str(each)[-30:].encode("ascii", "replace").decode().replace("\0", ""),
)
def test_errors_name_the_field_and_the_cause(line, field, cause):
    error = refusal(line)
    assert error.field == field
    assert cause in error.cause


def test_the_first_supported_date_is_read():
    assert parse_command(START | {"date": "2010-04-12"}).date == date(2010, 4, 12)


def test_brackets_inside_text_are_not_nesting():
    assert parse_line(json.dumps(ORDER | {"order_id": '"[,{' * 16})).order_id == '"[,{' * 16


def test_every_case_reads_the_same_quickly_carefully_and_from_its_own_output():
    assert len(CASE_LINES) > 100
    for line in CASE_LINES:
        command = parse_command(json.loads(line))
        assert parse_line(line) == command
        assert parse_line(to_line(command)) == command


def test_any_value_in_any_field_gives_a_storable_command_or_a_safe_message():
    values = [None, True, -1, 10**30, 1.5, "", " ", "\x1b[2J\u202e", "\ud800", "x" * 9000, "1,000", "{", "["]
    values += [[], [None], ["\x07"], {}, {"\x1b" * 900: 1}, {"luld": []}, "a=\x1b", "a:b", "9" * 100, "1/2/3"]
    chance = random.Random(2)
    outcomes = set()
    for _ in range(3000):
        fields = json.loads(chance.choice(CASE_LINES))
        fields[chance.choice([*fields, "rules", "\x1b" * 900])] = chance.choice(values)
        try:
            command = parse_line(json.dumps(fields))
        except InputError as error:
            assert str(error).isprintable() and len(str(error)) < 700
            outcomes.add("refused")
        else:
            assert stored.decode_command(stored.encode(command)) == command
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


def test_a_default_is_stored_alike_whether_or_not_it_is_spelled_out():
    spelled_out = 0
    for line in CASE_LINES:
        given, command = json.loads(line), parse_line(line)
        for field in structs.fields(command):
            if field.name not in given and not field.required and field.default is not UNSET:
                again = parse_line(json.dumps({**given, field.name: field.default}))
                assert stored.encode(again) == stored.encode(command)
                spelled_out += isinstance(field.default, str)
    assert spelled_out > 100


CLOSE = b'{"type":"close_market","at":1}'
NOT_CANONICAL = {
    "empty": b"",
    "cut short": CLOSE[:-1],
    "not UTF-8": b"\xff",
    "spaced": b" " + CLOSE,
    "out of order": b'{"at":1,"type":"close_market"}',
    "a key twice": b'{"type":"close_market","at":2,"at":1}',
    "two in one": CLOSE + b"\n" + CLOSE,
    "deep": b"[" * 100_000,
}


@pytest.mark.parametrize("odd", NOT_CANONICAL.values(), ids=NOT_CANONICAL)
def test_a_run_of_stored_commands_ends_at_the_first_that_is_not_canonical(odd):
    assert stored.decode_canonical([CLOSE, CLOSE]) == [CloseMarket(at=1)] * 2
    assert stored.decode_canonical([CLOSE, odd, CLOSE]) == [CloseMarket(at=1)]
    assert stored.decode_canonical([odd, b""]) == []
