"""The parts of an xlsx file as they are stored, streamed within limits. Strict OOXML differs only in namespaces.

The libraries build a row, a style table or a whole sheet before it can be measured, and lose what a cell shows.
"""

import posixpath
import re
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from events.errors import InputError
from events.input import limits

Attributes = dict[str, str]

_OTHER_ZIPS = {
    "manifest.json": "a bundle, which holds a day that is recorded already",
    "extract.json": "a firm's extract, which is only a part of a day that is recorded already",
    "content.xml": "an OpenDocument spreadsheet; save it as xlsx or CSV",
    "xl/workbook.bin": "a binary workbook (xlsb); save it as xlsx or CSV",
}
_BLOCK_BYTES = 2**16
_LONGEST_TAG_BYTES = 2**20
_LONGEST_ROW = 2**22
_DEEPEST = 32
# Excel has at most 16,384 cells in a row, and 65,490 styles.
_MOST_IN_A_ROW, _MOST_IN_A_TABLE, _MOST_IN_STRINGS = 70_000, 500_000, 5_000_000
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# The built-in formats that matter here, each as a code of its kind. Those from 27 are East Asian and Thai.
_BUILT_IN = dict.fromkeys((9, 10, 67, 68), "0%") | dict.fromkeys(
    (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59), *range(71, 82)), "d"
)
# What a format prints as it stands, and its colours, conditions and locale.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]', re.IGNORECASE)


class Cell(NamedTuple):
    """`column` counts from 0. `kind` is the file's own letter, and `shown_as` its format without literals."""

    column: int
    kind: str
    text: str
    shown_as: str
    is_formula: bool


class Worksheet(NamedTuple):
    title: str
    path: str
    is_visible: bool


def too_large(what: str, limit: str) -> InputError:
    return InputError(f"{what} is past a workbook's limit of {limit}; save the sheet as CSV")


class Package:
    def __init__(self, file: IO[bytes]) -> None:
        self._archive = ZipFile(file)
        self._parts = {_key(part.filename): part for part in self._archive.infolist()}
        book = self._find_book()
        self._check_sizes()
        links = {
            each["Id"]: (each["Type"].rpartition("/")[2], posixpath.join("/xl", each["Target"]))
            for tag, each in self._elements(f"/xl/_rels/{posixpath.basename(book)}.rels", "the list of parts")
            if tag == "Relationship"
        }
        settings: Attributes = {}
        self.sheets: dict[str, Worksheet] = {}
        for tag, each in self._elements(book, "the list of sheets"):
            if tag in ("workbookPr", "calcPr"):
                settings |= each
            elif tag == "sheet":
                kind, path = links.get(next((each[name] for name in each if name.endswith(":id")), ""), ("", ""))
                if kind == "worksheet":
                    self.sheets[path] = Worksheet(each["name"], path, each.get("state", "visible") == "visible")
        self.counts_from_1904 = settings.get("date1904") in ("1", "true")
        # A program that writes formulas leaves 0 for their values, and this request to work them out.
        self.zeros_are_stale = settings.get("fullCalcOnLoad") == "1"
        paths = dict(links.values())
        self._formats = self._read_formats(paths["styles"]) if "styles" in paths else {}
        self._strings = _Strings()
        if "sharedStrings" in paths:
            for _ in self._strings.read(self._open(paths["sharedStrings"])):
                pass

    def _find_book(self) -> str:
        if book := next((name for name in self._parts if re.fullmatch(r"xl/workbook\d*\.xml", name)), None):
            return book
        others = (what for name, what in _OTHER_ZIPS.items() if name in self._parts)
        raise InputError(f"the file is {next(others, 'a zip archive; unpack it first')}")

    def _check_sizes(self) -> None:
        """The sizes can be trusted, since zipfile unpacks no more than they say."""
        parts = self._archive.infolist()
        if len(parts) > limits.MAX_WORKBOOK_PARTS:
            raise InputError(f"the workbook has more parts than the limit of {limits.MAX_WORKBOOK_PARTS:,}")
        sheets = sum(part.file_size for part in parts if _key(part.filename).startswith("xl/worksheets/"))
        if sheets > limits.MAX_SHEETS_BYTES:
            raise too_large("unpacked, the content of the sheets", f"{limits.MAX_SHEETS_BYTES >> 20} MiB")
        if sum(part.file_size for part in parts) - sheets > limits.MAX_OTHER_PARTS_BYTES:
            raise too_large("unpacked, what goes with the sheets", f"{limits.MAX_OTHER_PARTS_BYTES >> 20} MiB")
        if any(part.file_size > max(2**22, limits.MAX_PACKING_RATIO * part.compress_size) for part in parts):
            raise too_large("unpacked, a part", f"{limits.MAX_PACKING_RATIO} times its packed size")

    def _open(self, path: str) -> IO[bytes]:
        return self._archive.open(self._parts.get(_key(path), path))

    def _elements(self, path: str, what: str) -> Iterator[tuple[str, Attributes]]:
        table = _Table(what)
        for _ in table.read(self._open(path)):
            yield from table.elements
            table.elements.clear()

    def _read_formats(self, path: str) -> dict[str, str]:
        """By the number of a cell's style."""
        codes = {str(number): code for number, code in _BUILT_IN.items()}
        formats: dict[str, str] = {}
        is_of_cells = False
        for tag, each in self._elements(path, "the table of styles"):
            if tag == "numFmt":
                codes[each["numFmtId"]] = _LITERAL.sub("", each.get("formatCode", "")[:255]).partition(";")[0]
            elif tag == "xf" and is_of_cells:
                formats[str(len(formats))] = codes.get(each.get("numFmtId", ""), "")
            elif tag in ("cellXfs", "cellStyleXfs"):
                is_of_cells = tag == "cellXfs"
            elif formats and tag in ("cellStyles", "dxfs"):
                break
        return formats

    def rows(self, sheet: Worksheet) -> Iterator[tuple[int, list[Cell]]]:
        """The rows that have a value or a formula, with their numbers."""
        reader = _Rows(self._strings.texts, self._formats)
        for _ in reader.read(self._open(sheet.path)):
            yield from reader.rows
            reader.rows.clear()
            if reader.has_ended:
                return

    def merges(self, sheet: Worksheet) -> dict[tuple[int, int], int]:
        """The last row of each cell that is merged downwards, by its row and column. They follow the rows."""
        found, tail = {}, b""
        with self._open(sheet.path) as xml:
            while block := xml.read(2**20):
                for letters, first, last in _MERGED.findall(tail + block):
                    if int(last) > int(first):
                        found[int(first), _column(letters.decode())] = int(last)
                if len(found) > _MOST_IN_A_TABLE:
                    raise too_large("the list of merged cells", f"{_MOST_IN_A_TABLE:,}")
                tail = block[-100:]
        return found


def _key(name: str) -> str:
    """A part's name has no case, and some programs on Windows write it with backslashes."""
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _column(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha()):
        raise ValueError("a cell has no column")
    number = 0
    for letter in letters[:4].upper():
        number = number * 26 + ord(letter) - 64
    return number - 1


class _Reader:
    """Calls `start` and `end` with each element's name, and gathers the text of values."""

    def __init__(self, what: str, most: int) -> None:
        self.what, self.most, self.count = what, most, 0
        self.text = ""
        self._open: list[str] = []

    def read(self, xml: IO[bytes]) -> Iterator[None]:
        """Pauses after each block."""
        parser, fed = expat.ParserCreate(intern=None), 0
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._started, self._ended
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._characters, self._refuse_doctype
        with xml:
            while block := xml.read(_BLOCK_BYTES):
                parser.Parse(block)
                if (fed := fed + len(block)) - parser.CurrentByteIndex > _LONGEST_TAG_BYTES:
                    raise too_large(f"a tag in {self.what}", f"{_LONGEST_TAG_BYTES >> 20} MiB")
                yield
        parser.Parse(b"", True)
        yield

    def start(self, tag: str, attributes: Attributes) -> None: ...

    def end(self, tag: str) -> None: ...

    def take_text(self) -> str:
        text, self.text = self.text, ""
        if "_x" not in text:
            return text
        units = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
        return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def _started(self, name: str, attributes: Attributes) -> None:
        self.count += 1
        if self.count > self.most or len(self._open) > _DEEPEST:
            raise too_large(self.what, f"{self.most:,} XML elements, nested {_DEEPEST} deep")
        self._open.append(tag := name.rpartition(":")[2])
        self.start(tag, attributes)

    def _ended(self, _: str) -> None:
        self.end(self._open.pop())

    def _characters(self, text: str) -> None:
        # A phonetic run is the reading of the text, and no part of it.
        if self._open[-1] in ("v", "t") and "rPh" not in self._open:
            self.text += text
            if len(self.text) > limits.MAX_LINE_CHARACTERS:
                raise too_large(f"a cell in {self.what}", f"{limits.MAX_LINE_CHARACTERS:,} characters")

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("it declares XML entities")


class _Table(_Reader):
    def __init__(self, what: str) -> None:
        super().__init__(what, _MOST_IN_A_TABLE)
        self.elements: list[tuple[str, Attributes]] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        self.elements.append((tag, attributes))


class _Strings(_Reader):
    def __init__(self) -> None:
        super().__init__("the table of texts", _MOST_IN_STRINGS)
        self.texts: list[str] = []
        self._counted = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self.count - self._counted > _MOST_IN_A_ROW:
            raise too_large("a cell's text", f"{_MOST_IN_A_ROW:,} XML elements")

    def end(self, tag: str) -> None:
        if tag == "si":
            self.texts.append(self.take_text())
            self._counted = self.count


class _Rows(_Reader):
    def __init__(self, strings: list[str], formats: dict[str, str]) -> None:
        super().__init__("the sheet's top", _MOST_IN_A_ROW)
        self._strings, self._formats = strings, formats
        self.rows: list[tuple[int, list[Cell]]] = []
        self.has_ended = self._is_formula = False
        self._cells: list[Cell] = []
        self._cell: Attributes = {}
        self._number, self._column, self._characters_in_row = 0, -1, 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self._is_formula, self.text = attributes, False, ""
            self._column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._column + 1
        elif tag == "f":
            self._is_formula = True
        elif tag == "row" and not self.has_ended:
            self._number = max(self._number + 1, int(float(attributes.get("r", 0))))
            if self._number > limits.MAX_ROWS:
                raise InputError(f"the sheet has more rows than the limit of {limits.MAX_ROWS:,}")
            self.what, self.count, self._column = f"row {self._number}", 0, -1

    def end(self, tag: str) -> None:
        if tag == "c" and (self.text or self._is_formula):
            if max(self._column, len(self._cells)) >= limits.MAX_COLUMNS:
                raise too_large(self.what, f"{limits.MAX_COLUMNS} columns")
            kind, text = self._cell.get("t", "n"), self.take_text()
            text = self._strings[int(text)] if kind == "s" and text else text
            self._characters_in_row += len(text)
            if self._characters_in_row > _LONGEST_ROW:
                raise too_large(self.what, f"{_LONGEST_ROW:,} characters")
            shown_as = self._formats.get(self._cell.get("s", "0"), "")
            self._cells.append(Cell(self._column, kind, text, shown_as, self._is_formula))
        elif tag == "row" and self._cells:
            self.rows.append((self._number, self._cells))
            self._cells, self._characters_in_row = [], 0
        elif tag == "sheetData":
            self.has_ended = True
