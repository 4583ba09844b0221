"""The options of every command that gives a table: how to narrow it, and where to write it."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from events.errors import InputError
from events.support.options import filter_option

SinceOption = Annotated[str | None, filter_option("--since", "TIME", "From this time of each day.")]
UntilOption = Annotated[str | None, filter_option("--until", "TIME", "Up to this time of each day.")]
ParticipantOption = Annotated[
    list[str] | None, filter_option("--participant", "NAME", "This firm. Repeat for more.")
]
TraderOption = Annotated[list[str] | None, filter_option("--trader", "NAME", "This trader. Repeat for more.")]
AccountOption = Annotated[
    list[str] | None, filter_option("--account", "NAME", "This firm_account (FIX tag 1). Repeat for more.")
]
ClassOption = Annotated[
    list[str] | None, filter_option("--class", "NAME", "This class, such as XYZ. Repeat for more.")
]
SeriesOption = Annotated[list[str] | None, filter_option("--series", "SYMBOL", "This series. Repeat for more.")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    XLSX = "xlsx"


def _file_or_none(output: Path | None) -> Path | None:
    return None if str(output) == "-" else output


FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        case_sensitive=False,
        metavar="FORMAT",
        help="table, csv, json, parquet or xlsx. The default is a table, or what the file's name says.",
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", callback=_file_or_none, help="Write a .xlsx, .csv, .json or .parquet."
    ),
]
BomOption = Annotated[bool, typer.Option("--bom", help="Begin CSV with the mark by which Excel knows UTF-8.")]
NoVerifyOption = Annotated[
    bool, typer.Option("--no-verify", help="Do not verify the days for a workbook. It then says so.")
]


def choose_format(form: Format | None, as_json: bool, output: Path | None, bom: bool) -> Format:
    """Checks all that can be checked of the output before any work is done."""
    from projections.output.files import check_destination

    if as_json and form not in (None, Format.JSON):
        raise InputError("give --json or --format, not both")
    by_name = next((each for each in Format if output and output.suffix.lower() == f".{each}"), Format.TABLE)
    chosen = Format.JSON if as_json else form or by_name
    if bom and chosen != Format.CSV:
        raise InputError("--bom is for CSV")
    check_destination(chosen, output)
    return chosen
