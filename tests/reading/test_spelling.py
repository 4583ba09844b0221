from datetime import date, datetime
from decimal import Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from events.errors import InputError
from events.input.spelling import parse_date, parse_price, parse_series, parse_time, parse_whole
from events.vocabulary.values import DAY_NS, format_price, format_time

NINE_THIRTY = 34_200 * 10**9


@pytest.mark.parametrize(
    ("cents", "spellings"),
    [
        (210, ["2.10", "2.1", "$2.10", " $ 2.10 ", "2,10", "2,1 $", "USD 2.10", "+2.10", "2.100", "21e-1"]),
        (210, [Decimal("2.1"), 2.1]),
        (200, [2, "2", "2.", Decimal("2.000")]),
        (5, [".05", "0,05", "0,050"]),
        (0, ["0", "-0.00", Decimal("0e999999999")]),
        (-100, ["-1.00", "-$1", "$-1.00", "($1.00)", "\u22121.00", -1]),
        (125_050, ["1,250.50", "1.250,50", "1 250,5", "1\u00a0250,50", "1'250.50", "$1,250.50"]),
        (999_999_999, ["9999999.99", "9,999,999.99"]),
    ],
)
def test_prices(cents, spellings):
    assert [parse_price(each) for each in spellings] == [cents] * len(spellings)


@pytest.mark.parametrize(
    ("cause", "values"),
    [
        ("fraction of a cent", ["2.055", "0,055", Decimal("1e-999999999"), 0.1 + 0.2, "2." + "0" * 40 + "1"]),
        ("limit of 9999999.99", ["10000000", "-10000000", "1e999999999", Decimal("1e999999999"), 10**5000]),
        ("ambiguous", ["1,250", "$2,050"]),
        ("limit of 128", ["0" * 129, Decimal("2." + "0" * 5000)]),
        ("expected a price", ["", "$", "--1", "-$-1", "1,2,3", "12,34.5", "1_0", "NaN", "€2.10", "\u0662"]),
        ("expected a price", [True, None, [2], Decimal("NaN"), float("inf")]),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_prices(cause, values):
    for value in values:
        with pytest.raises(InputError, match=cause):
            parse_price(value)


def test_a_price_does_not_depend_on_the_decimal_context():
    with localcontext(prec=2):
        assert parse_price("-1234.56") == -123_456


def test_whole_numbers():
    spellings = [
        1000,
        "1000",
        "1,000",
        "1 000",
        "1000.0",
        "1000,00",
        "1,000.00",
        "1.000,00",
        "1E+03",
        Decimal("1e3"),
    ]
    assert {parse_whole(each) for each in spellings} == {1000}
    assert parse_whole("1.000", ",") == 1000
    assert [parse_whole(each) for each in (0, "-5", 10**12)] == [0, -5, 10**12]


@pytest.mark.parametrize(
    ("value", "mark", "cause"),
    [
        ("1.000", ".", "ambiguous"),
        ("1,000", ",", "ambiguous"),
        ("1,000", None, "ambiguous"),
        ("5.5", ".", "whole number"),
        ("$5", ".", "whole number"),
        (True, ".", "whole number"),
        (10**12 + 1, ".", "limit"),
    ],
)
def test_bad_whole_numbers(value, mark, cause):
    with pytest.raises(InputError, match=cause):
        parse_whole(value, mark)


@pytest.mark.parametrize(
    ("at", "spellings"),
    [
        (NINE_THIRTY, ["09:30:00", "9:30:00", "9:30", " 9:30:00 AM", "9:30 a.m.", "9:30:00\u202fAM"]),
        (NINE_THIRTY + 250_000_000, ["09:30:00.25", "9:30:00,250", "09:30:00.250000000", "09:30:00.25 "]),
        (NINE_THIRTY + 1, ["09:30:00.000000001"]),
        (0, ["00:00:00", "12:00:00 AM"]),
        (DAY_NS // 2, ["12:00:00", "12:00 PM"]),
        (DAY_NS - 1, ["23:59:59.999999999", "11:59:59.999999999pm"]),
    ],
)
def test_times(at, spellings):
    assert [parse_time(each) for each in spellings] == [at] * len(spellings)


@pytest.mark.parametrize(
    ("cause", "values"),
    [
        ("not a time of day", ["24:00:00", "24:00:00.5", "09:60:00", "09:30:60", "13:00 PM", "0:30 AM"]),
        ("nine decimals", ["09:30:00.0000000001"]),
        ("drops the hours", ["30:00.0"]),
        ("expected a time", ["", "0930", "09:30:00Z", "09:30:00.", "09:30:00.\u0662", "09:30:00.1_0", 34200]),
    ],
)
def test_bad_times(cause, values):
    for value in values:
        with pytest.raises(InputError, match=cause):
            parse_time(value)


@pytest.mark.parametrize(
    "spelling",
    [
        *["2013-04-15", "2013/4/15", "2013.04.15", "20130415", "2013-Apr-15", "4/15/2013", "4/15/13"],
        *["15/04/2013", "15.04.2013", "15-Apr-13", "15APR2013", "15 April 2013", "Apr. 15, 2013"],
        *["Monday, April 15th, 2013", "2013-04-15 00:00:00", "2013-04-15T00:00:00", "4/15/2013 0:00"],
        *[20130415, date(2013, 4, 15), datetime(2013, 4, 15)],
    ],
)
def test_dates(spelling):
    assert parse_date(spelling) == date(2013, 4, 15)


def test_a_date_that_reads_two_ways_needs_an_order():
    with pytest.raises(InputError, match=r"2013-04-05 or 2013-05-04.*--date-order"):
        parse_date("04/05/2013")
    with pytest.raises(InputError, match="2013-04-15 or 2015-04-13"):
        parse_date("15/04/13")
    assert parse_date("04/05/2013", "dmy") == date(2013, 5, 4)
    assert parse_date("04/05/2013", "mdy") == parse_date("2013-04-05", "dmy") == date(2013, 4, 5)
    assert parse_date("04/04/2013") == date(2013, 4, 4)
    with pytest.raises(InputError, match="not a date under --date-order mdy"):
        parse_date("15/04/2013", "mdy")


@pytest.mark.parametrize(
    "value", ["2013-02-30", "2013-15-04", "41379", "15 Smarch 2013", "2013-04-15 09:30", "0000-01-01", "", 5]
)
def test_bad_dates(value):
    with pytest.raises(InputError, match="date"):
        parse_date(value)


def test_series():
    for spelling in ("XYZ130420C00050000", "XYZ   130420C00050000", " xyz 130420c00050000 "):
        assert parse_series(spelling) == "XYZ130420C00050000"
    for value in ("XYZ", "130420C00050000", "TOOLONG130420C00050000", "ß130420C00050000", 5):
        with pytest.raises(InputError, match="OSI symbol"):
            parse_series(value)
    with pytest.raises(InputError, match="expires on 130231"):
        parse_series("XYZ130231C00050000")


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(-999_999_999, 999_999_999), st.integers(0, DAY_NS - 1))
def test_what_is_written_reads_back(cents, at):
    assert parse_price(format_price(cents)) == cents
    assert parse_time(format_time(at)) == at
