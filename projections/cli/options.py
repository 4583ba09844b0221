"""The options that these commands share: how to narrow an answer, how to surveil, and where to write."""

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

_PANEL = "Patterns"
PatternOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        rich_help_panel=_PANEL,
        help="Only this one: wash_trade, layering, trading_ahead, unexposed_cross, marking_the_close, "
        "pip_widening, pip_cut_short or message_burst. A referral's is layering, trading_ahead or prearranged. "
        "Repeat for more.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATTERN.THRESHOLD=VALUE", rich_help_panel=_PANEL, help="Such as layering.cancel_s=10."
    ),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE.toml", rich_help_panel=_PANEL, help="Thresholds, in a table for each pattern."),
]
OwnersOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        rich_help_panel=_PANEL,
        help="A table with the columns participant and owner. An owner's firms count as one.",
    ),
]
ReviewsOption = Annotated[
    str | None,
    typer.Option(
        metavar="PATH|URL",
        envvar="BOXREPLAY_REVIEWS",
        help="Where decisions are kept. The default is boxreplay-reviews.db.",
    ),
]
DaysArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="[DAY...]", help="Dates, bundles or folders of bundles. The default is every day."),
]
JobsOption = Annotated[int, typer.Option(min=1, max=256, help="Days to read at once, each in a process.")]
# Another way to give what the DAY arguments do.
HiddenDayOption = Annotated[list[str] | None, typer.Option("--day", "--date", hidden=True)]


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
