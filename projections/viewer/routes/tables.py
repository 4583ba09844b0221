"""Every table that the viewer gives: a page of it or a download of all, sorted by any of its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from io import BytesIO
from typing import Annotated, Any, Literal, NamedTuple

from fastapi import Depends, Query, Request, Response
from msgspec import Struct, structs

from events.errors import InputError
from events.reading.models import form_of
from events.record.store import LAST_SEQ
from events.suggestions import no_match
from events.vocabulary.text import to_dict
from events.vocabulary.values import Form
from projections.output.files import write_result
from projections.output.provenance import About, DayProof, proof_of, with_tables
from projections.output.result import Cell, Result, spelled
from projections.viewer.routes.common import MOST_ROWS, Served, Viewer, answer, text_query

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
        return " ".join(value)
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

    def answer(
        self,
        table: Table,
        *,
        days: Sequence[str],
        warnings: Sequence[str] = (),
        title: str = "",
        from_tables: bool = False,
        **more: object,
    ) -> Response:
        """`days` are those that the rows come from, and `more` are further keys of a JSON answer."""
        rows = self._sorted(table)
        if self.format != "json":
            asked = [pair for pair in self.request.query_params.multi_items() if pair[0] not in _NOT_FILTERS]
            result = Result(table.columns, map(table.cells, rows), warnings)
            return download(
                self.viewer, title or table.name, result, self.format, asked, days, from_tables=from_tables
            )
        shown = [table.as_data(row) for row in rows[self.offset : self.offset + self.limit]]
        page = {"offset": self.offset, "limit": self.limit, "total": len(rows), table.name: shown}
        return answer(more | page | {"warnings": warnings})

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


def download(
    viewer: Viewer,
    title: str,
    result: Result,
    form: str,
    asked: Sequence[tuple[str, str]],
    days: Sequence[str],
    *,
    from_tables: bool = False,
) -> Response:
    """A workbook's second sheet says whether the days verified, so making one verifies them."""

    def check() -> list[DayProof]:
        proofs = [proof_of(viewer.replayer.verify(day, viewer.public_keys)) for day in days]
        return (
            [with_tables(each, viewer.reports.differences(each.day)) for each in proofs] if from_tables else proofs
        )

    write_result(result, form, file := BytesIO(), about=About(title, asked, check))
    name = "-".join([title, *dict.fromkeys([*days[:1], *days[-1:]])])
    attachment = {"Content-Disposition": f'attachment; filename="{name}.{form}"'}
    return Response(file.getvalue(), media_type=_MEDIA_TYPES[form], headers=attachment)
