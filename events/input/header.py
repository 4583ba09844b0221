"""Finds where the commands start, and what each column holds. A header may have a title above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from events.errors import InputError
from events.input.everyday import FIELD_WORDS
from events.input.messages import show
from events.input.models import ANY_FIELD, TYPES
from events.input.records import Layout, Title, as_text
from events.input.words import Keywords, letters
from events.support.text import printable
from events.vocabulary.parameters import RuleOverrides

RULE_COLUMNS = {f"rules.{name}": name for name in RuleOverrides.__struct_fields__}
# In place of a field, for a column that is passed over.
NOTE = "#"

_COLUMNS = Keywords([*ANY_FIELD.words, *RULE_COLUMNS], FIELD_WORDS)
# What a header means when its first meaning has a column already.
_SECOND_MEANINGS = {"action": "side", "symbol": "underlying", "id": NOTE, "day": NOTE}
_NOTE_NAME = re.compile(
    r"^\s*#|(?<![a-z])(?:notes?|comments?|remarks?|memo|description|explanation|annotations?|why)(?![a-z])"
    r"|^(?:index|idx|level_\d|x|\.{3}\d+|row(?:[ _]?(?:no|nr|num|number|names?))?|line|no|nr|seq|step)\.?$"
)
_UNNAMED = re.compile(r"unnamed: \d+")
# To pass over a column such as "Stop Price" would be to trade on other terms than the sheet gives.
_TERM = re.compile(
    r"pri[cz]e|quantity|qty|size|strike|expir|durat|limit|rout|direct|surrender|(?<![a-z])"
    r"(?:px|stop|min|minimum|display|tif|side|bid|ask|offer|aon|fok|ioc|iso|put|call|legs?|ratio|rules?|type|ms)"
    r"(?![a-z])"
)
_BEFORE_HEADER = "a command comes before any CSV header that names type and at"
_JSON_ARRAY = re.compile(r"\s*\[\s*(?:$|[\[\]{])")
_JSON_KEY = re.compile(r"""["'](?:type|at)["']\s*:""", re.IGNORECASE)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d[.,\d]*)?(?: ?[ap]m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """`columns` holds each column's field, or NOTE, or "" where it has no name. `names` are as written."""

    columns: tuple[str, ...]
    names: tuple[str, ...]
    # Empty where the cells come already apart, as in a workbook.
    delimiter: str = ""

    def unexplained(self) -> list[str]:
        """The columns that are passed over though their names do not say that they are notes."""
        passed = (name for name, column in zip(self.names, self.columns, strict=True) if column == NOTE)
        return [name for name in passed if not _NOTE_NAME.search(name.lower())]


def _header_below(cells: list[str], delimiter: str, number: int, titles: Sequence[Title]) -> Header | None:
    if not _names_type_and_time(cells) or (delimiter and _is_json(delimiter.join(cells))):
        return None
    header = header_of(cells, delimiter, line=number)
    for title in titles:
        cells = title.readings.get(delimiter, [])
        if _fits(cells, header) or _cells_resemble_command(cells):
            raise InputError(_BEFORE_HEADER, line=title.number)
    return header


def _is_json(line: str) -> bool:
    return line.lstrip().startswith("{") or bool(_JSON_ARRAY.match(line) or _JSON_KEY.search(line))


def _resembles_command(title: Title) -> bool:
    """Whether skipping this line as a title could lose a command, even a misspelt one."""
    if title.text and (_is_json(title.text) or any(map(_cells_resemble_command, title.readings.values()))):
        return True
    words = title.text.replace('"', " ").split()
    return bool(words) and words[0] in TYPES.words and "_" in words[0]


COMMANDS = Layout("a header with type and at", _header_below, _resembles_command)


def json_start(titles: Sequence[Title]) -> tuple[int, str]:
    """The first line of a file with no header, which must then be JSON Lines."""
    if not _is_json(titles[-1].text):
        raise _no_header(titles)
    # JSON Lines has no title, so whatever came before is a malformed command.
    number, line, _ = titles[0]
    if _JSON_ARRAY.match(line):
        cause = "the file is a JSON array, not JSON Lines; write one object a line, as jq -c '.[]' does"
        raise InputError(cause, line=number)
    return number, line


def header_of(names: Sequence[str], delimiter: str = "", *, line: int | None = None) -> Header:
    exact = {letters(field) for field in _COLUMNS.words} & set(map(letters, names))
    columns: list[str] = []
    for name in names:
        column = _column(name, line)
        if letters(name) in _SECOND_MEANINGS and (letters(column) in exact or column in columns):
            column = _SECOND_MEANINGS[letters(name)]
        if column not in ("", NOTE) and column in columns:
            both = f"{show(names[columns.index(column)])} and {show(name)}"
            raise InputError(f"the header has this column twice, as {both}", line=line, field=column)
        columns.append(column)
    return Header(tuple(columns), tuple(names), delimiter)


def is_header(cells: Sequence[object], header: Header) -> bool:
    return [letters(cell) for cell in as_text(cells) if cell] == [letters(name) for name in header.names if name]


def _column(name: str, line: int | None) -> str:
    if not name or _UNNAMED.fullmatch(name.lower()):
        return ""
    if field := _COLUMNS.find(name):
        return field
    if _NOTE_NAME.search(name.lower()):
        return NOTE
    meant = _COLUMNS.misspelt_as(name)
    if not meant and not _TERM.search(name.lower()):
        return NOTE
    advice = f"did you mean {meant}?" if meant else "it may be a term of an order."
    cause = f"no command has this field; {advice} If the column is only a note, begin its name with #"
    raise InputError(cause, line=line, field=printable(name))


def _fits(cells: list[str], header: Header) -> bool:
    """A line that fits the header is a command, whatever it has for a type."""
    row = dict(zip(header.columns, cells, strict=False))
    return bool(_CLOCK.fullmatch(row.get("at", ""))) and sum(map(bool, row.values())) > 2


def _names_type_and_time(cells: list[str]) -> bool:
    """Two everyday words alone, as in "Action, time", are a title."""
    named = [cell for cell in cells if cell]
    return {"type", "at"} <= set(map(_COLUMNS.find if len(named) > 2 else letters, named))


def _cells_resemble_command(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell]
    return (any(map(TYPES.find, cells)) and len(cells) > 1) or (
        any(map(_CLOCK.fullmatch, cells)) and any(TYPES.nearest(cell) for cell in cells[:64])
    )


def _no_header(titles: Sequence[Title]) -> InputError:
    for number, line, readings in titles:
        for cells in readings.values():
            names = set(map(_COLUMNS.find, cells)) - {None}
            if len(names) > 1 or names & {"type", "at"}:
                missing = "at" if "type" in names else "type"
                cause = f"the header {show(line)} has no column of this name"
                return InputError(cause, line=number, field=missing)
    if _resembles_command(titles[-1]):
        return InputError(_BEFORE_HEADER, line=titles[-1].number)
    number, line, _ = titles[0]
    return InputError(f"expected a JSON object, or a CSV header with type and at, not {show(line)}", line=number)
