import random

import pytest

from events.fix.message import join
from events.fix.values import Refusal, average_price, read_price, read_quantity, read_series
from exchange.fix.codec import Garbled, Oversize, Reader, format_timestamp, frame, timestamp_seconds
from tests.support.fix_client import encode

HEARTBEAT = encode({35: "0", 34: 2, 112: "a=b 10=000 8=FIX.4.2 é"})


def read(*chunks, limit=4096):
    reader, found = Reader(limit), []
    for chunk in chunks:
        reader.feed(chunk)
        while True:
            try:
                message = reader.next()
            except Garbled:
                continue
            if message is None:
                break
            found.append(message.fields)
    return found, len(reader)


def test_a_stream_may_be_cut_anywhere():
    stream = HEARTBEAT * 2
    for cut in range(len(stream)):
        found, left = read(stream[:cut], stream[cut:])
        assert ([each["112"] for each in found], left) == (["a=b 10=000 8=FIX.4.2 é"] * 2, 0)


def test_raw_data_may_hold_the_separator_and_a_trailer():
    secret = "é\x0110=000\x0135=D"
    (fields,), _ = read(encode({35: "A", 95: len(secret.encode()), 96: secret, 108: 30}))
    assert (fields["96"], fields["35"], fields["108"]) == (secret, "A", "30")


def test_each_message_is_read_by_its_own_tags():
    bodies = [
        {35: "1", 112: "a"},
        {35: "0", 112: "b"},
        {35: "0", 58: "c"},
        *[{35: "A", 95: 5, 96: "x\x011=y"}] * 2,
    ]
    found, _ = read(*map(encode, bodies))
    assert [{int(tag): each[tag] for tag in each if tag not in ("8", "9")} for each in found] == [
        {tag: str(value) for tag, value in body.items()} for body in bodies
    ]


@pytest.mark.parametrize(
    "fields", [b"35=0\x01novalue\x01", b"35=A\x0195=99\x0196=short\x01", b"34=1\x0135=0\x01", b"", b"\x01"]
)
def test_a_garbled_message_is_dropped_and_the_next_is_read(fields):
    assert [each["34"] for each in read(frame(fields) + HEARTBEAT)[0]] == ["2"]


def test_garbage_is_not_kept():
    found, left = read(*[random.Random(1).randbytes(10_000)] * 20)
    assert found == [] and left <= 40


@pytest.mark.parametrize("start", [b"8=FIX.4.2\x019=999999999\x01", b"8=FIX.4.2\x019=5\x01" + b"x" * 5000])
def test_a_message_past_the_limit_is_refused_before_it_ends(start):
    with pytest.raises(Oversize):
        read(start)


def test_the_limit_counts_the_whole_message():
    assert len(read(HEARTBEAT, limit=len(HEARTBEAT))[0]) == 1
    with pytest.raises(Oversize):
        read(HEARTBEAT, limit=len(HEARTBEAT) - 1)


def test_no_value_can_add_a_field():
    assert join((58, "a\x0135=D"), (1, None), (2, ""), (3, 0)) == "58=a 35=D\x013=0\x01"


@pytest.mark.parametrize("size", [1, 200, 480, 500, 520, 3000])
@pytest.mark.parametrize("letter", ["~", "é"])
def test_the_checksum_is_right_at_any_length(size, letter):
    message = encode({35: "0", 58: letter * size})
    assert frame(f"35=0\x0158={letter * size}\x01".encode()) == message
    assert len(read(message, limit=8192)[0]) == 1
    assert read(message.replace(b"35=0", b"35=1"), limit=8192)[0] == []


def test_a_mark_too_many_does_not_make_up_for_one_too_few():
    assert read(frame(b"35=0\x0158=a=1\x012\x01"))[0] == []


@pytest.mark.parametrize("text", ["1e999999999", "NaN", "1_000", "9" * 5000, ""])
def test_a_number_from_a_log_is_refused_unless_it_has_fixs_form(text):
    series = {"55": "XYZ", "200": "20130518", "201": "1", "202": text}
    for reader, value in ((read_price, text), (read_quantity, text), (read_series, series)):
        with pytest.raises(Refusal):
            reader(value)


def test_timestamps():
    assert format_timestamp(1_366_027_200_123_999_999) == "20130415-12:00:00.123"
    assert timestamp_seconds("20130415-12:00:00.123") == 1_366_027_200
    assert timestamp_seconds("20130431-12:00:00") is None


@pytest.mark.parametrize(
    ("cents", "qty", "text"),
    [
        (0, 0, "0"),
        (600, 3, "2.00"),
        (210, 1, "2.10"),
        (620, 3, "2.066667"),
        (9, 2, "0.045"),
        (-9, 2, "-0.045"),
        (0, 2, "0.00"),
    ],
)
def test_average_price(cents, qty, text):
    assert average_price(cents, qty) == text
