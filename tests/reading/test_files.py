import gzip
import io
import itertools
import os
import random
import re
import sys
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from events.errors import InputError
from events.input.files import read_commands, read_numbered
from events.input.records import source_name
from events.vocabulary.commands import NewOrder, SetParticipant, StartDay
from events.vocabulary.parameters import RuleOverrides

SERIES = "XYZ130518C00050000"
SEVEN = 7 * 3600 * 10**9
DAY = [
    StartDay(at=SEVEN, date=date(2013, 4, 15)),
    SetParticipant(at=SEVEN, participant="Mm1", appointments=("XYZ", "ABC"), accepts_directed=True),
    NewOrder(
        at=SEVEN + 500_000_000, connection="c", order_id="café €1", series=SERIES, side="buy", qty=1000, price=210
    ),
]
START = '{"type": "start_day", "at": "07:00:00", "date": "2013-04-15"}\n'
JSONL = (
    START + '{"type": "set_participant", "at": "07:00:00", "participant": "Mm1", '
    '"appointments": ["XYZ", "ABC"], "accepts_directed": true}\n'
    '{"type": "new_order", "at": "07:00:00.5", "connection": "c", "order_id": "café €1", '
    f'"series": "{SERIES}", "side": "buy", "qty": 1000, "price": "2.10"}}\n'
)
CSV = f"""\
type,at,date,participant,appointments,accepts_directed,connection,order_id,series,side,qty,price
start_day,07:00:00,2013-04-15,,,,,,,,,
set_participant,07:00:00,,Mm1,XYZ ABC,true,,,,,,
new_order,07:00:00.5,,,,,c,café €1,{SERIES},buy,1000,2.10
"""
EUROPEAN = """\
Aufträge, Börse Boston;;;
Erstellt;10:15:00

 Type ;AT;Date;Participant;Appointments;Accepts Directed;Connection;Order ID;Series;Side;Qty;Price;;
Start Day;7:00:00;15.04.2013
;;;;;;;;;;;;;
SET_PARTICIPANT;7:00;;Mm1;"xyz;abc" ;YES;;;;;;;;
"";""
New Order;7:00:00,5;;;;; c ; café €1 ;xyz   130518c00050000; Buy ;1.000;2,1;;
"""
MODIFY = "type,at,connection,order_id,price,qty\n"


class Pipe:
    """Cannot seek, and gives its chunks one at a time."""

    def __init__(self, chunks):
        self.chunks, self.reads = iter(chunks), 0

    def read(self, size):
        self.reads += 1
        return next(self.chunks, b"")


def read(content, **options):
    return list(read_commands(io.BytesIO(content.encode() if isinstance(content, str) else content), **options))


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def cancel(order_id):
    return b'{"type": "cancel_order", "at": "09:30:00", "connection": "c", "order_id": "%s"}\n' % order_id


@pytest.mark.parametrize("text", [JSONL, CSV, EUROPEAN], ids=["jsonl", "csv", "european"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"],
)
def test_every_encoding_and_line_end_gives_the_same_commands_however_the_bytes_arrive(text, encoding):
    for line_end in ("\n", "\r\n", "\r", "\r\r\n"):
        content = text.replace("\n", line_end).encode(encoding)
        assert read(content) == read(gzip.compress(content)) == DAY
        in_threes = Pipe(content[start : start + 3] for start in range(0, len(content), 3))
        assert list(read_numbered(in_threes)) == list(read_numbered(io.BytesIO(content)))


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", "\t"),
        CSV.replace(",", "|"),
        CSV.replace(",", " , "),
        "sep=;\n" + CSV.replace(",", ";"),
        "sep=^\n" + CSV.replace(",", "^"),
        '"Orders, ""final""\n[draft]\nDate,2013-04-15,Series,XYZ\n' + CSV,
        "".join(f",{line},\n" for line in CSV.splitlines()),
        "".join('"' + line.replace(",", '","') + '"\n' for line in CSV.splitlines()),
        CSV.replace("XYZ ABC", '"XYZ\nABC"').replace("1000,2.10", '"1,000",$2.10'),
        CSV.replace("1000,2.10", '1000.0,"2,10"'),
        CSV.replace("\nnew", f"\n\ufeff{CSV.splitlines()[0]}\nnew"),
        CSV.rstrip(),
        CSV + "\x1a",
        "\n  \n" + JSONL.replace("\n", " \n\n\ufeff"),
    ],
    ids=itertools.count(),
)
def test_other_layouts(text):
    assert read(text) == DAY


def test_lines_are_numbered_as_an_editor_shows_them():
    text = "Title\r\n\r\n" + CSV.replace("XYZ ABC", '"XYZ\nABC"')
    assert [number for number, _ in read_numbered(io.BytesIO(text.encode()))] == [4, 5, 7]


def test_ids_that_look_like_numbers_stay_text():
    rows = "".join(f"modify_order,9:30,c,{cell},,1\n" for cell in ("007", "1e5", "1.0", '"a,""b"""', '5"'))
    assert [each.order_id for each in read(MODIFY + rows)] == ["007", "1e5", "1.0", 'a,"b"', '5"']


def test_rules_in_columns_of_their_own():
    header = "type,at,date,Rules.PIP_ms,rules.luld,rules\n"
    [day] = read(header + "start_day,7:00,2013-04-15,250,FALSE,\n")
    assert day.rules == RuleOverrides(pip_ms=250, luld=False)
    assert "twice" in refusal(header + "start_day,7:00,2013-04-15,250,,luld=no\n").cause


def test_the_decimal_mark_comes_from_the_files_own_prices():
    def last(*numbers):
        command = read(MODIFY.replace(",", ";") + "".join(f"modify_order;9:30;c;a;{n}\n" for n in numbers))[-1]
        return command.price, command.qty

    assert last("2,050;5") == (205, 5)
    assert last("2,10;5", ";1.000") == (None, 1000)
    assert last("2.10;5", "2.050;1,000") == (205, 1000)
    for numbers in ([";1.000"], [";1,000"], ["2.050;5"], ["2,10;5", "1.250;5"], ["2.10;5", "1,250;5"]):
        with pytest.raises(InputError, match="ambiguous"):
            last(*numbers)


@pytest.mark.parametrize("text", [JSONL, CSV], ids=["jsonl", "csv"])
def test_date_order(text):
    text = text.replace("2013-04-15", "04/05/2013")
    assert "--date-order" in refusal(text).cause
    assert read(text, date_order="dmy")[0].date == date(2013, 5, 4)
    assert "dmy or mdy" in refusal(text, date_order="ymd").cause


def test_windows_1252_may_first_show_late():
    assert read(cancel(b"a") * 2000 + cancel("äöüÄÖÜß".encode("cp1252")))[-1].order_id == "äöüÄÖÜß"


@pytest.mark.parametrize(("word", "encoding"), [("заказ", "cp1251"), ("テスト", "cp932"), ("ärger", "cp850")])
def test_another_code_page_draws_a_warning_until_it_is_named(word, encoding, caplog):
    content = START.encode() + cancel(word.encode(encoding))
    assert read(content, encoding=encoding)[1].order_id == word
    assert not caplog.text
    read(content)
    assert "read as Windows-1252" in caplog.text and "--encoding" in caplog.text


def test_a_byte_that_windows_1252_lacks_is_refused():
    error = refusal(START.encode() + cancel("für".encode("cp850")))
    assert error.line == 2 and "--encoding" in error.cause


def test_a_named_encoding_is_checked_and_yields_to_a_byte_order_mark():
    assert read(CSV.encode("utf-16"), encoding="cp1252") == DAY
    assert read(CSV.encode("utf-16-be"), encoding="UTF16") == DAY
    assert refusal(CSV.encode("cp1252"), encoding="utf-8").line == 4
    for name in ("klingon", "zip", "a\0"):
        assert "not a known text encoding" in refusal(CSV, encoding=name).cause


@pytest.mark.parametrize(
    ("content", "line", "field", "cause"),
    [
        ("", None, None, "no commands"),
        ("\ufeff\n \n", None, None, "no commands"),
        (MODIFY + ",,,\n", None, None, "no commands"),
        (JSONL.replace("2.10", "2.055"), 3, "price", "fraction of a cent"),
        (CSV.replace("buy", "by"), 4, "side", "did you mean buy?"),
        (CSV.replace("new_order", "new_ordr"), 4, "type", "did you mean new_order?"),
        (CSV.replace("start_day", ""), 2, "type", "missing"),
        (CSV.replace("2013-04-15", "2009-01-02"), 2, "date", "not supported"),
        (CSV.replace("true,,,,,,", "true,,,,,5,"), 3, "qty", "not a field of set_participant"),
        (CSV.replace("price", "prise"), 1, "prise", "did you mean price?"),
        (CSV.replace("price", "Qty"), 1, "qty", "twice"),
        (CSV.replace(",at,", ",when,"), 1, "at", "no column"),
        (CSV.replace("2.10", "2,10"), 4, None, "needs quotes"),
        (CSV.replace(",price", ","), 4, None, "column 12"),
        (MODIFY + "modify_order,9:30,c,a,2,\nmodify_order,9:30,c,a,2,10,\n", 3, "price", "needs quotes"),
        (CSV.replace("Mm1", '"Mm1'), 3, None, "not closed"),
        (CSV.replace("2.10", '"2.1"5'), 4, None, "text follows"),
        (CSV.replace("Mm1", "M\0"), 3, None, "NUL"),
        # Nothing that may be a command is skipped as a title.
        ("oops\n" + JSONL, 1, None, "not valid JSON"),
        (JSONL[1:], 1, None, "not valid JSON"),
        (START[1:] + CSV, 1, None, "not valid JSON"),
        ("start_day,07:00:00,2013-04-15\n" + CSV, 1, None, "before any CSV header"),
        ("Title\nstrat_day,07:00:00\n" + CSV, 2, None, "before any CSV header"),
        ("begin,07:00:00,2013-04-15\n" + CSV, 1, None, "before any CSV header"),
        (CSV.partition("\n")[2], 1, None, "before any CSV header"),
        ("Title\n" * 21 + CSV, 1, None, "CSV header with type and at"),
        (f"[\n{START}]", 1, None, "JSON array"),
        (cancel("é".encode()) * 2000 + cancel(b"\xe9"), 2001, None, "not valid UTF-8"),
        (JSONL.encode("utf-16")[:-3], 3, None, "not valid UTF-16"),
        (gzip.compress(JSONL.encode())[:-4], None, None, "truncated"),
        (gzip.compress(JSONL.encode())[:-8] + b"\0" * 8, None, None, "damaged"),
        (gzip.compress(JSONL.encode()) + b"more", None, None, "damaged"),
        (b"PK\x03\x04\x14\0\0\0", None, None, "save the sheet as CSV"),
        (b"SQLite format 3\0", None, None, "SQLite"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0", 1, None, "binary"),
    ],
    ids=lambda each: each if isinstance(each, str) and 0 < len(each) < 25 and each.isprintable() else "",
)
def test_errors_name_the_place_and_the_cause(content, line, field, cause):
    error = refusal(content)
    assert (error.file, error.line, error.field) == ("input", line, field)
    assert cause in error.cause


def test_gzip_members_follow_one_another_and_may_be_large():
    content = gzip.compress(b" " * 60_000 + b"\n" * 5536) + gzip.compress((" " * 50_000 + START).encode() * 9)
    assert read(content + b"\0" * 20) == [DAY[0]] * 9


def test_the_longest_line():
    longest = START.rstrip().ljust(65_536)
    assert read(f"\ufeff{longest}\r\n{longest}") == [DAY[0]] * 2
    assert refusal(f"{longest}\n{longest} \n").line == 2


@pytest.mark.parametrize(
    ("start", "forever", "cause"),
    [
        (b"", b"x" * 65_536, "longer than the limit"),
        (b"", gzip.compress(b"x" * 2**20), "longer than the limit"),
        (b"", b"title\n" * 10_000, "CSV header"),
        (START.encode(), b"\n" * 65_536, "blank lines"),
        (b"", gzip.compress((b" " * 60_000 + b"\n") * 100), "blank lines"),
        (MODIFY.encode(), MODIFY.encode() * 2000, "blank lines"),
        (MODIFY.encode(), b'"' + b"\n" * 60_000 + b'"\n', "blank lines"),
        (MODIFY.encode() + b'"', b"x\n" * 30_000, "not closed"),
    ],
    ids=itertools.count(),
)
def test_endless_input_is_refused_after_a_bounded_read(start, forever, cause):
    pipe = Pipe(filter(None, itertools.chain([start], itertools.repeat(forever, 100))))
    with pytest.raises(InputError, match=cause):
        list(read_commands(pipe))
    assert pipe.reads < 30


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_standard_input_yields_each_command_as_its_line_arrives(monkeypatch, line_end):
    reading, writing = os.pipe()
    # Reading ahead then finds no data and ends the input, where it would otherwise hang the test.
    os.set_blocking(reading, False)
    with open(reading, "rb") as stdin, open(writing, "wb", buffering=0) as producer:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=stdin))
        commands = read_commands("-")
        header, *rows = CSV.splitlines()
        producer.write((header + line_end).encode())
        for row, command in zip(rows, DAY, strict=True):
            producer.write((row + line_end).encode())
            assert next(commands) == command


def test_paths_and_progress(tmp_path):
    path = tmp_path / "misnamed.jsonl"
    path.write_bytes(gzip.compress(CSV.encode()))
    progress = []
    assert [command for _, command in read_numbered(path, on_progress=progress.append)] == DAY
    assert progress[-1] == path.stat().st_size
    for unreadable in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot be read") as caught:
            list(read_commands(unreadable))
        assert caught.value.file == str(unreadable)
    assert (source_name("-"), source_name("a\x1b.csv")) == ("standard input", "a\\x1b.csv")


def test_damaged_files_give_commands_or_a_safe_message():
    chance = random.Random(7)
    samples = [JSONL.encode(), CSV.encode(), EUROPEAN.encode("cp1252"), EUROPEAN.encode("utf-16")]
    refused = 0
    for _ in range(1000):
        content = bytearray(chance.choice([*samples, gzip.compress(samples[1], mtime=0)]))
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(content))
            content[place : place + chance.randint(0, 2)] = [chance.choice(b'",;\r\n\0\x1b{[\\\xff\x81\xd8 9')]
        try:
            assert read(bytes(content))
        except InputError as error:
            assert str(error).isprintable() and len(str(error)) < 700
            refused += 1
    assert 0 < refused < 1000


def test_the_manuals_two_examples_give_the_same_commands():
    manual = (Path(__file__).parents[2] / "docs/reference/input.md").read_text(encoding="utf-8")
    clean, saved = re.findall(r"```(?:json|csv)\n(.*?)```", manual, re.DOTALL)
    assert read(clean) == read(saved)
    assert read(saved)[1].previous_close == 210
