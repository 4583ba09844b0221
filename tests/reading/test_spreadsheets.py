"""Sheets as people keep them: in CSV, in a workbook, and in a data frame."""

import csv
import datetime
import gzip
import io
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
import unicodedata
import zipfile

import numpy
import openpyxl
import pandas
import polars
import pytest
import xlsxwriter

from events.errors import InputError
from events.input.files import read_commands, read_numbered
from events.input.parse import parse_command
from events.input.words import suits_id
from events.vocabulary.text import to_dict
from tests.support.days import parse_line

CALL, PUT = "XYZ130518C00050000", "XYZ130518P00050000"
ORDER = {"type": "new_order", "connection": "c", "series": CALL, "side": "buy", "order_type": "limit"}
DAY = [
    {"type": "start_day", "at": "07:00:00", "date": "2013-05-06"},
    {"type": "list_series", "at": "07:00:00", "series": CALL},
    {"type": "set_participant", "at": "07:00:00", "participant": "OFP", "accepts_directed": True},
    {"type": "connect", "at": "07:00:00", "connection": "c", "participant": "OFP"},
    {"type": "open_class", "at": "09:30:00", "underlying": "XYZ"},
    ORDER | {"at": "09:30:01.25", "order_id": "7", "qty": 5, "price": "2.10", "duration": "gtc"},
    ORDER | {"at": "09:30:02.000025", "order_id": "8", "qty": 1000, "price": "2.05", "duration": "fak"},
    {"type": "modify_order", "at": "09:30:03", "connection": "c", "order_id": "7", "qty": 4},
    {"type": "cancel_order", "at": "09:30:04", "connection": "c", "order_id": "7"},
    {"type": "close_market", "at": "16:00:00"},
]
COMMANDS = [parse_command(each) for each in DAY]


def cells(day=DAY):
    header = list(dict.fromkeys(name for row in day for name in row))
    return [header, *([row.get(name) for name in header] for row in day)]


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def as_workbook(rows, adjust=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    adjust(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(content):
    return [each for _, each in read_numbered(io.BytesIO(content.encode() if type(content) is str else content))]


def refusal(content):
    with pytest.raises(InputError) as caught:
        read(content)
    return caught.value


def changed(index, **fields):
    return [row | fields if number == index else row for number, row in enumerate(DAY)]


def with_column(name, value):
    return [row | {name: value} for row in DAY]


@pytest.fixture(params=[as_csv, as_workbook])
def sheet(request):
    return lambda day: request.param(cells(day))


# Columns


@pytest.mark.parametrize("name", ["Notes", "Desk comment", "price remark", "# stop price", "Row No."])
def test_a_column_that_says_it_is_a_note_is_passed_over_in_silence(sheet, name, caplog):
    assert read(sheet([*with_column(name, "checked, by phone"), {name: "a row of notes alone"}])) == COMMANDS
    assert not caplog.messages


@pytest.mark.parametrize("name", ["Checked by", "Ticket", "Status"])
def test_any_other_column_is_passed_over_and_named(sheet, name, caplog):
    assert read(sheet(with_column(name, "x"))) == COMMANDS
    assert name in caplog.text


@pytest.mark.parametrize(
    ("name", "advice"),
    [("prise", "price?"), ("qyt", "qty?"), ("Quantty", "qty?"), ("acount", "account?"), ("Stop Px", "a term")],
)
def test_a_column_that_may_be_a_field_is_refused(sheet, name, advice):
    error = refusal(sheet(with_column(name, "1")))
    assert (error.line, error.field) == (1, name) and advice in error.cause


def test_the_indexes_of_pandas_and_r():
    frame = pandas.DataFrame(DAY)
    assert read(frame.to_csv()) == read(frame.reset_index().to_csv(na_rep="NaN")) == COMMANDS
    frame.to_excel(book := io.BytesIO())
    assert read(book.getvalue()) == COMMANDS

    def as_r(day):
        header, *rows = cells(day)
        lines = [
            [f'"{number}"', *("NA" if c is None else f'"{c}"' for c in row)] for number, row in enumerate(rows, 1)
        ]
        return "\n".join(",".join(line) for line in [['""', *(f'"{name}"' for name in header)], *lines])

    assert read(as_r(DAY)) == read(as_r(DAY).removeprefix('"",')) == COMMANDS
    # The missing underlying of a listing is no class called NA, and the quoted id is an id.
    assert read(as_r(changed(5, order_id="NA")))[5].order_id == "NA"


def test_an_unnamed_first_column_that_is_no_index_is_refused():
    header, *rows = cells()
    assert "column 1" in refusal(as_csv([["", *header], *(["2.10", *row] for row in rows)])).cause


def test_everyday_words(sheet):
    names = {"type": "Action", "at": "Time", "qty": "Size", "price": "Limit Price", "duration": "TIF"}
    names |= {"series": "Symbol", "underlying": "Symbol", "order_id": "ClOrdID", "side": "B/S"}
    words = {"new_order": "New", "modify_order": "Amend", "cancel_order": "CXL", "buy": "B", "limit": "LMT"}
    words |= {"fak": "IOC", "gtc": "Good till Cancel"}
    assert read(sheet([{names.get(k, k): words.get(v, v) for k, v in row.items()} for row in DAY])) == COMMANDS
    assert "twice" in refusal(sheet(with_column("Quantity", 5))).cause
    assert "no fill-or-kill" in refusal(sheet(changed(6, duration="FOK"))).cause


# Rows


def test_columns_filled_down(sheet):
    constants = {"date": "2013-05-06", "connection": "c", "series": CALL, "side": "buy", "participant": "OFP"}
    assert read(sheet([constants | row for row in DAY])) == COMMANDS
    filled = pandas.DataFrame(DAY).drop(columns="price").ffill().astype(object)
    rows = filled.where(filled.notna(), None).to_dict("records")
    assert (
        read(sheet([row | {"price": given.get("price")} for row, given in zip(rows, DAY, strict=True)]))
        == COMMANDS
    )


def test_a_cancel_may_restate_its_order(sheet):
    assert read(sheet(changed(8, series=CALL, side="BUY", qty=4, price="2.10", duration="gtc"))) == COMMANDS


@pytest.mark.parametrize(
    ("index", "field", "value"),
    [
        (5, "bid", "2.10"),
        (5, "participant", "MM1"),
        (5, "date", "2013-05-07"),
        (7, "side", "sell"),
        (7, "series", PUT),
        (7, "duration", "day"),
        (8, "qty", 2),
        (9, "underlying", "XYZ"),
    ],
)
def test_a_spare_cell_that_may_mean_something_is_refused(sheet, index, field, value):
    error = refusal(sheet(changed(index, **{field: value})))
    assert (error.line, error.field) == (index + 2, field)


@pytest.mark.parametrize("date", ["2013-05-06 ", "2013-05-06T", "May 6, 2013 ", "20130506-"])
def test_a_time_may_carry_its_date(sheet, date):
    dated = [row | {"at": date + row["at"], "date": None} for row in DAY]
    assert read(sheet(dated)) == COMMANDS
    assert read(pandas.DataFrame(dated).to_json(orient="records", lines=True)) == COMMANDS


@pytest.mark.parametrize("index", [0, 5])
def test_a_time_of_another_day_is_refused(sheet, index):
    error = refusal(sheet(changed(index, at="2013-05-09 09:30:01")))
    assert (error.line, error.field) == (index + 2, "at") and "2013-05-09" in error.cause


def test_one_run_names_every_bad_row(sheet):
    day = changed(1, series="XYZ20130518C00050000")
    day[5], day[7], day[8] = day[5] | {"side": "by"}, day[7] | {"at": "08:00"}, day[8] | {"type": "cancle"}
    error = pickle.loads(pickle.dumps(refusal(sheet(day))))
    assert (error.line, error.field) == (3, "series")
    places = [note.partition(":")[0] for note in error.__notes__]
    assert places == ["input, line 7, field side", "input, line 9, field at", "input, line 10, field type"]


def test_the_list_of_bad_rows_ends_at_its_limit_and_says_so():
    notes = refusal(as_csv(cells([DAY[0], *[DAY[5] | {"qty": "x"}] * 150]))).__notes__
    assert len(notes) == 100 and "line 102," in notes[-2]
    assert "after 100 bad rows, so line 103" in notes[-1]


def test_a_pipe_that_stays_open_does_not_hold_back_the_error(monkeypatch):
    monkeypatch.setattr("events.input.streams._PATIENCE_S", 0.01)
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as producer:
        producer.write(b'{"type": "nonsense"}\n{"type": "more"}\n')
        with pytest.raises(InputError) as caught:
            list(read_commands(pipe))
    assert "line 2" in caught.value.__notes__[0] and "had not ended" in caught.value.__notes__[1]


@pytest.mark.parametrize(
    ("index", "field", "value"),
    [
        (1, "series", "XYZ20130518C00050000"),
        (1, "series", "XYZ 20130518C00050000"),
        (1, "series", "XYZ 1130518C00050000"),
        (4, "underlying", "XYZ ABC"),
        (2, "appointments", '["XYZ ABC"]'),
        (0, "date", "Tuesday, May 6, 2013"),
        (6, "qty", "1000,000"),
        (6, "price", "1234,500"),
    ],
)
def test_nothing_is_reshaped_into_another_valid_value(index, field, value):
    error = refusal(as_csv(cells(changed(index, **{field: value}))))
    assert (error.line, error.field) == (index + 2, field)


@pytest.mark.parametrize(
    ("index", "field", "written", "clean"),
    [
        (4, "underlying", "bf b", "BFB"),
        (4, "underlying", "BAC PR L", "BACPRL"),
        (2, "appointments", '["BRK B", "XYZ"]', "BRKB XYZ"),
        (1, "series", "BRK B 130518C00050000", "BRKB130518C00050000"),
        (1, "series", "XYZ 7 1305 18 C 000 50 000", "XYZ7130518C00050000"),
        (6, "qty", "1000.000", "1000"),
        (5, "price", "1234.500", "1234.50"),
    ],
)
def test_spellings_that_the_first_release_read(index, field, written, clean):
    text = "\n".join(
        ";".join(str(cell or "") for cell in row) for row in cells(changed(index, **{field: written}))
    )
    assert read(text)[index] == parse_command(DAY[index] | {field: clean})


def test_roots_may_still_end_in_digits():
    for written in ("AAPL7130518C00050000", "XYZ20 130518C00050000", "XYZ200518C00050000"):
        assert parse_command(DAY[1] | {"series": written}).series == written.replace(" ", "")


# Workbooks


def typed(row):
    """As a spreadsheet stores what is typed into it."""
    kinds = {
        "at": datetime.time.fromisoformat,
        "date": datetime.date.fromisoformat,
        "price": float,
        "order_id": int,
    }
    return {name: kinds.get(name, lambda same: same)(value) for name, value in row.items()}


def with_cell(index, field, value, shown_as=None, day=DAY):
    rows = cells([row | {field: row.get(field)} for row in day])

    def adjust(book):
        cell = book.active.cell(index + 2, rows[0].index(field) + 1, value)
        cell.number_format = shown_as or cell.number_format

    return as_workbook(rows, adjust)


def test_a_workbook_with_typed_cells_a_title_and_other_sheets():
    def more_sheets(book):
        book.create_sheet("Read me", 0).append(["Orders for Monday"])
        book.copy_worksheet(book["Sheet"]).sheet_state = "hidden"

    content = as_workbook([["Monday"], [], *cells(map_typed := [typed(row) for row in DAY])], more_sheets)
    assert read(content) == read(gzip.compress(content)) == COMMANDS
    assert next(read_numbered(io.BytesIO(content)))[0] == 4
    stamped = [row | {"at": datetime.datetime.combine(COMMANDS[0].date, row["at"])} for row in map_typed]
    assert read(as_workbook(cells(stamped))) == COMMANDS


def test_cells_are_read_as_they_show():
    assert read(with_cell(5, "price", 2.0 + 0.05 + 0.05))[5].price == 210
    assert read(with_cell(5, "order_id", 7, "000"))[5].order_id == "007"
    assert read(with_cell(0, "rules.pip_share_percent", 1, "0%"))[0].rules.pip_share_percent == 100
    column = cells()[0].index("duration") + 1
    merged = as_workbook(cells(), lambda book: book.active.merge_cells(None, 7, column, 8, column))
    assert read(merged)[6].duration == "gtc"


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("price", "=1+1", "never calculated"),
        ("order_id", "#N/A", "spreadsheet error"),
        ("order_id", 12345678901234567890, "more digits"),
        ("order_id", datetime.date(2013, 1, 2), "the date 2013-01-02"),
        ("price", datetime.date(2013, 2, 10), "the date 2013-02-10"),
        ("price", 2.055, "fraction of a cent"),
        ("qty", 1.001, "whole number"),
    ],
)
def test_a_cell_that_has_lost_its_value_is_refused(field, value, cause):
    error = refusal(with_cell(5, field, value))
    assert (error.line, error.field) == (7, field) and cause in error.cause


def test_a_formula_is_read_by_its_stored_value():
    def written(*value):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            page = book.add_worksheet()
            for number, row in enumerate(cells()):
                page.write_row(number, 0, row)
            page.write_formula(6, cells()[0].index("qty"), "=2+3", None, *value)
        return file.getvalue()

    assert read(written(5)) == COMMANDS
    assert "never calculated" in refusal(written()).cause


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_that_libreoffice_saved(tmp_path):
    day = [typed(row) for row in DAY]
    day[5] |= {"price": "=2+0.1", "directed_to": '=IF(1=2,"MM1","")'}
    (tmp_path / "day.xlsx").write_bytes(as_workbook(cells(day)))
    command = [
        "soffice",
        f"-env:UserInstallation={tmp_path.as_uri()}/profile",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run([*command, "--outdir", "saved", "day.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    assert list(read_commands(tmp_path / "saved/day.xlsx")) == COMMANDS


def repacked(name, change):
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook(cells()))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part.endswith(name) else old.read(part))
    return file.getvalue()


def with_more(name, before, more):
    return repacked(name, lambda xml: xml.replace(before, more + before, 1))


@pytest.mark.parametrize("name", ["_x0041_", "a_x005F_b", "\U0001f600"])
@pytest.mark.parametrize("inline", [False, True])
def test_an_id_that_looks_like_an_escape_is_kept(name, inline):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": inline}) as book:
        page = book.add_worksheet()
        for number, row in enumerate(cells(changed(5, order_id=name))):
            page.write_row(number, 0, row)
    assert read(file.getvalue())[5].order_id == name


def with_raw_cell(place, xml):
    """The sheet's cell at `place`, such as B2, becomes the XML that follows its reference."""
    cell = re.compile(b'<c r="%b".*?</c>' % place)
    return repacked("sheet1.xml", lambda sheet: cell.sub(b'<c r="%b" %b</c>' % (place, xml), sheet))


@pytest.mark.parametrize(
    ("place", "xml"),
    [
        (b"C2", b't="d"><v>2013-05-06</v>'),
        (b"B2", b't="d"><v>2013-05-06T07:00:00Z</v>'),
        (b"B2", b't="d"><v>06:59:59.99999999999680</v>'),
        (b"B7", b't="d"><v>PT9H30M1.25S</v>'),
        (b"A2", b't="inlineStr"><is><r><t>start</t></r><r><t>_x005F_day</t></r><rPh><t>sutato</t></rPh></is>'),
    ],
)
def test_strict_dates_and_runs_of_text(place, xml):
    assert read(with_raw_cell(place, xml)) == COMMANDS


@pytest.mark.parametrize("shown_as", [14, 27, 36, 57, '[$-411]ggge"\u5e74"m"\u6708"d"\u65e5"'])
@pytest.mark.parametrize("from_1904", [False, True])
def test_a_date_in_any_format_and_either_calendar(shown_as, from_1904):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": from_1904}) as book:
        page = book.add_worksheet()
        for number, row in enumerate(cells()):
            page.write_row(number, 0, row)
        page.write_datetime("C2", datetime.date(2013, 5, 6), book.add_format({"num_format": shown_as}))
        page.write(6, cells()[0].index("qty"), 5, book.add_format({"num_format": '[Red]0 "days"'}))
    assert read(file.getvalue()) == COMMANDS


@pytest.mark.parametrize(("old", "new"), [("/", "\\"), ("sharedS", "SharedS"), ("workbook.xml", "workbook2.xml")])
def test_parts_as_other_programs_name_them(old, new):
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook(cells()))) as usual,
        zipfile.ZipFile(file := io.BytesIO(), "w") as other,
    ):
        for name in usual.namelist():
            other.writestr(name.replace(old, new), usual.read(name))
    assert read(file.getvalue()) == COMMANDS


def test_a_sheet_that_understates_its_size_is_read_whole():
    assert read(repacked("sheet1.xml", lambda xml: xml.replace(b'11"', b'3"', 1))) == COMMANDS


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: as_workbook(cells(), lambda book: book.copy_worksheet(book.active)), "both have"),
        (lambda: as_workbook(cells()[1:]), "no sheet"),
        (lambda: as_workbook([cells()[1], *cells()]), "before any"),
        (lambda: as_workbook(cells())[:-200], "damaged"),
        (lambda: as_workbook(cells(), lambda book: book.active.cell(5, 800, "x")), "702 columns"),
        (lambda: repacked("sheet1.xml", lambda xml: xml[:-300]), "damaged"),
        (lambda: with_more("sheet1.xml", b"</row>", b"<c/>" * 80_000), "row 1 is past"),
        (lambda: with_more("sheet1.xml", b"</row>", b"<a>" * 99), "nested"),
        (lambda: with_more("sheet1.xml", b"</row>", b'<c x="%b"/>' % (b"x" * 2**21)), "a tag in row 1"),
        (lambda: with_more("sheet1.xml", b"</row>", b"<c><v>%b</v></c>" % (b"1" * 70_000)), "a cell in row 1"),
        (lambda: with_more("styles.xml", b"</cellXfs>", b"<xf/>" * 500_001), "table of styles"),
        (lambda: repacked("sheet1.xml", lambda xml: xml + b" " * 2**23), "100 times"),
        (lambda: repacked("sheet1.xml", lambda xml: b'<!DOCTYPE a [<!ENTITY a "b">]>' + xml), "damaged"),
        (
            lambda: repacked("sheet1.xml", lambda xml: xml.replace(b'row r="11"', b'row r="999999999"')),
            "more rows",
        ),
    ],
)
def test_workbooks_that_are_refused(make, cause):
    assert cause in refusal(make()).cause


# Data frames


def frames():
    plain = pandas.DataFrame(DAY)
    numbers = plain.astype({"price": float, "order_id": float})
    return {
        "text": plain.assign(notes="x"),
        "floats": numbers,
        "float32": numbers.astype({"price": "float32"}),
        "nullable": numbers.convert_dtypes(),
        "timestamps": plain.assign(at=pandas.to_datetime("2013-05-06 " + plain["at"], format="mixed")),
        "durations": plain.assign(at=pandas.to_timedelta(plain["at"]), date=pandas.to_datetime(plain["date"])),
        "categories": plain.astype({"type": "category", "side": "category"}),
    }


@pytest.mark.parametrize("name", frames())
def test_data_frames_and_their_rows(name):
    frame = frames()[name]
    assert list(read_commands(frame)) == list(read_commands(frame.set_index("at"))) == COMMANDS
    assert list(read_commands(polars.from_pandas(frame))) == COMMANDS
    if name != "float32":
        assert [parse_command(row) for _, row in frame.iterrows()] == COMMANDS
        assert [parse_command(row) for row in frame.itertuples()] == COMMANDS


def test_a_frames_nanoseconds_lists_and_objects_are_kept():
    rows = [DAY[0] | {"rules": {"pip_ms": 5}}, DAY[2] | {"appointments": ["XYZ", "ABC"]}]
    frame = pandas.DataFrame(rows).assign(at=pandas.Timestamp("2013-05-06 07:00:00.000000001"))
    wanted = [parse_command(row | {"at": "07:00:00.000000001"}) for row in rows]
    in_polars = polars.from_pandas(frame)
    for each in (frame, in_polars, in_polars.to_pandas(), in_polars.with_columns(polars.col("at").dt.time())):
        assert list(read_commands(each)) == wanted
    assert parse_command(rows[1] | {"at": numpy.datetime64("2013-05-06T07:00:00.000000001")}) == wanted[1]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("order_id", float(2**53)),
        ("order_id", numpy.float32(2**24)),
        ("qty", numpy.float64(2.5)),
        ("qty", numpy.True_),
        ("price", numpy.inf),
        ("at", pandas.Timestamp("2013-05-06 13:30", tz="UTC")),
        ("at", "2013-05-06 09:30:00"),
    ],
)
def test_a_python_value_that_cannot_be_read_exactly_is_refused(field, value):
    with pytest.raises(InputError) as caught:
        parse_command(DAY[5] | {field: value})
    assert caught.value.field == field


def test_a_frames_bad_rows_are_counted_from_one():
    with pytest.raises(InputError, match="the data frame, line 6, field side"):
        list(read_commands(pandas.DataFrame(changed(5, side="by"))))


# Ids and legs


def test_which_characters_an_id_may_hold_does_not_follow_unicode():
    for character in map(chr, range(sys.maxunicode + 1)):
        # In every version of Python, what is printable is taken, and of the rest only what is not yet assigned.
        if unicodedata.category(character) != "Cn" and unicodedata.unidata_version <= "15.1.0":
            assert suits_id(character) == character.isprintable()
    # The first is new in Unicode 15, and the second in none so far. The last is a format mark of Unicode 15.
    assert suits_id("\U0001fae8\U00050000") and not suits_id("\uffff") and not suits_id("\U00013439")


def legs(text):
    return parse_line(
        f'{{"type":"complex_order","at":"9:30","connection":"c","order_id":"a","side":"buy","qty":1,"legs":{text}}}'
    ).legs


@pytest.mark.parametrize(
    "text",
    [
        f'"{PUT}:+1 {CALL}:-2"',
        '" xyz   130518p00050000 : 1,  XYZ   130518C00050000:\u22122 "',
        f'"+1 {PUT} -2 XYZ   130518C00050000"',
        f'"{PUT} +1; {CALL} -2"',
        f'["{PUT}:1", "{CALL}:-2"]',
    ],
)
def test_legs_as_people_type_them(text):
    assert legs(text) == f"{PUT}:1 {CALL}:-2"


def test_legs_that_are_no_strategy_are_left_to_the_rules():
    assert legs(f'"{CALL}:0"') == f"{CALL}:0"
    assert legs('"' + f"{CALL}:1 " * 16 + '"').count(":") == 16


@pytest.mark.parametrize(
    "text",
    ["", CALL, f"{CALL}:1 {PUT}", f"{CALL}:1.5", f"{CALL}:1{PUT}:1", f"1 {CALL} {PUT}:-1", f"{CALL}:1 " * 17],
)
def test_bad_legs(text):
    with pytest.raises(InputError, match="field legs"):
        legs(f'"{text}"')


def with_root(root, underlying):
    return json.loads(json.dumps(DAY).replace("XYZ1305", f"{root}1305").replace('"XYZ"', f'"{underlying}"'))


def test_a_root_that_ends_in_20_is_read_where_the_file_names_its_class(sheet):
    commands = read(sheet(with_root("AB20", "AB20")))
    assert len(commands) == len(DAY) and commands[1].series == "AB20130518C00050000"
    printed = "\n".join(json.dumps(to_dict(each)) for each in commands)
    assert read(printed) == commands


def test_one_space_after_such_a_root_serves_the_whole_file(sheet):
    day = with_root("AB20", "AB")
    day[1] |= {"series": "ab20  130518C00050000", "underlying": "AB"}
    commands = read(sheet(day))
    assert {each.series for each in commands if hasattr(each, "series")} == {"AB20130518C00050000"}


def test_a_four_digit_year_on_every_row_is_refused_on_every_row(sheet):
    day = with_root("XYZ20", "XYZ")
    day[5]["order_id"] = "XYZ20"
    error = refusal(sheet(day))
    assert (error.line, error.field) == (3, "series") and "write XYZ130518C00050000" in error.cause
    assert 1 + len(error.__notes__) == sum("series" in each for each in day)


def test_a_lone_command_must_show_such_a_root_itself():
    listing = {"type": "list_series", "at": "07:00", "series": "AB20130518C00050000"}
    assert parse_command(listing | {"underlying": "AB20"}).series == listing["series"]
    assert parse_command(listing | {"series": "AB20 13 05 18 C 00050 000"}).series == listing["series"]
    with pytest.raises(InputError, match="four-digit year"):
        parse_command(listing | {"underlying": "AB"})


def test_a_title_of_two_everyday_words_is_no_header():
    assert read("Action, time\n" + as_csv(cells())) == COMMANDS


def test_times_that_pandas_wrote_as_spans_are_read():
    frame = pandas.DataFrame(DAY)
    text = frame.assign(at=pandas.to_timedelta(frame["at"])).to_csv()
    assert "0 days 09:30:01" in text and read(text) == COMMANDS
    assert refusal(text.replace("0 days 16", "1 days 16")).field == "at"


@pytest.mark.parametrize(("source", "hint"), [(DAY, "parse_command"), (polars.LazyFrame(DAY[:1]), "collect")])
def test_what_is_neither_a_file_nor_a_frame_is_named(source, hint):
    with pytest.raises(InputError, match=hint):
        next(read_commands(source))


def test_the_start_of_a_name_suggests_that_name():
    with pytest.raises(InputError, match="did you mean pip_share_percent"):
        parse_command(DAY[0] | {"rules": {"pip_shar": 3}})
