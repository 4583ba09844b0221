"""Every table that the viewer gives: a page of it or a download of all, sorted by any of its columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from io import BytesIO
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import Depends, Query, Request, Response
from msgspec import Struct, structs

from events.errors import InputError
from events.input.models import form_of
from events.record.store import LAST_SEQ
from events.record.verdict import Verification
from events.support.text import Note, no_match
from events.vocabulary.text import to_dict
from events.vocabulary.values import Form
from projections.output.answer import Answer
from projections.output.files import write_answer
from projections.output.result import Cell, Result, spelled
from projections.viewer.answers import Viewer
from projections.viewer.routes.common import MOST_ROWS, Served, answer, text_query

Format = Annotated[Literal["json", "csv", "xlsx"], Query(alias="format", description="A download has every row.")]
_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_NOT_FILTERS = ("offset", "limit", "format", "sort", "start")


class Table(NamedTuple):
    """`name` is the rows' key in an answer. A row gives `cells` to sort or download, and `as_data` for JSON."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Any]
    cells: Callable[[Any], Sequence[Cell]]
    as_data: Callable[[Any], object]

    @classmethod
    def of(
        cls, name: str, kind: type[Struct], rows: Sequence[Any], as_data: Callable[[Any], object] = to_dict
    ) -> "Table":
        prices = {field.name for field in structs.fields(kind) if form_of(field.type) is Form.PRICE}

        def cells(row: Struct) -> list[Cell]:
            return [
                Decimal(value) if key in prices and value is not None else as_cell(value)
                for key, value in to_dict(row).items()
            ]

        return cls(name, kind.__struct_fields__, rows, cells, as_data)

    @classmethod
    def of_result(cls, result: Result) -> "Table":
        """Decimals go as text, so that they stay exact."""

        def as_data(row: Sequence[Cell]) -> list[Cell]:
            return [spelled(cell) if isinstance(cell, Decimal) else cell for cell in row]

        return cls("rows", result.columns, list(result.rows), list, as_data)


def as_cell(value: Any) -> Cell:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return int(value) if isinstance(value, bool) else value


@dataclass
class Listing:
    """What a request asks of a table."""

    viewer: Served
    request: Request
    offset: Annotated[int, Query(ge=0, le=LAST_SEQ)] = 0
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 100
    sort: Annotated[str | None, text_query("A column. With - before it, the largest come first.")] = None
    format: Format = "json"

    @property
    def wait_s(self) -> float | None:
        """A page asks again, and shows the progress meanwhile. A download cannot, so it waits."""
        return 1.0 if self.format == "json" else None

    def answer(self, table: Table, found: Answer, verdict: Verification | None = None, **more: object) -> Response:
        """`found` says what the rows rest on, and `more` are further keys of a JSON answer."""
        rows = self._sorted(table)
        if self.format != "json":
            asked = [pair for pair in self.request.query_params.multi_items() if pair[0] not in _NOT_FILTERS]
            result = Result(table.columns, map(table.cells, rows), found.result.notes)
            return download(self.viewer, found._replace(result=result, asked=asked), self.format, verdict)
        verdict = verdict or _verdict(self.viewer, found)
        notes = found.notes(verdict)
        shown = [table.as_data(row) for row in rows[self.offset : self.offset + self.limit]]
        page = {"offset": self.offset, "limit": self.limit, "total": len(rows), table.name: shown}
        # Without rows, the question's own remarks say why there are none.
        remarks = [each for each in found.result.notes if each.level and rows]
        said = {
            "warnings": [each.text for each in notes if each.level in ("error", "warning") or each in remarks],
            "notes": list(map(str, notes)),
            "unproved": " ".join(each.text for each in verdict.caveats()),
        }
        return answer(more | page | said)

    def of_day(self, table: Table, day: str, warnings: Iterable[str] = (), **more: object) -> Response:
        notes = [Note(each, "warning") for each in warnings]
        return self.answer(table, Answer(table.name, Result((), (), notes), self.viewer.days(day)), None, **more)

    def _sorted(self, table: Table) -> Sequence[Any]:
        """Empty cells come last, whichever the direction. Rows that tie keep their order."""
        if self.sort is None:
            return table.rows
        if (column := self.sort.removeprefix("-")) not in table.columns:
            raise InputError(f"sort: {no_match('column', column, table.columns)}")
        number = table.columns.index(column)
        keyed = [(table.cells(row)[number], row) for row in table.rows]
        filled = [((isinstance(cell, str), cell), row) for cell, row in keyed if cell is not None]
        filled.sort(key=lambda pair: pair[0], reverse=self.sort != column)
        return [row for _, row in filled] + [row for cell, row in keyed if cell is None]


Listed = Annotated[Listing, Depends()]


def _verdict(viewer: Viewer, found: Answer, *, afresh: bool = False) -> Verification:
    assert found.days is not None
    return viewer.verdict(found.days, afresh=afresh, tables=found.use_of_tables(is_checked=afresh))


def download(viewer: Viewer, found: Answer, form: str, verdict: Verification | None = None) -> Response:
    """A workbook's second sheet has the verdict, so making one verifies the days.

    CSV has no room for it, so it goes in a header, and the file's name says if a day has failed.
    """
    verdict = verdict or _verdict(viewer, found, afresh=form == "xlsx")
    write_answer(found, form, file := BytesIO(), lambda: verdict)
    dates = found.days.dates if found.days and found.title != "days" else []
    failed = ["FAILED"] * verdict.has_failed
    name = "-".join([found.title, *dict.fromkeys([*dates[:1], *dates[-1:]]), *failed])
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.{form}"',
        "Boxreplay-Verdict": verdict.summary(),
    }
    return Response(file.getvalue(), media_type=_MEDIA_TYPES[form], headers=headers)
