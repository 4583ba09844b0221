"""Sending a result, in any format, to standard output or to a file."""

import io
import sys
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import BinaryIO, cast

from events.cli.tables import screen_width, wrap
from events.cli.terminal import note
from events.errors import InputError
from events.record.outputs import FileFormat, check_output, whole_file
from projections.output.provenance import About, standing_notes
from projections.output.result import Result
from projections.output.text import write_csv, write_json, write_table

_TEXT_WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def check_destination(form: str, path: Path | None) -> None:
    if path is not None:
        check_output(path, cast(FileFormat, form))
    elif form not in _TEXT_WRITERS and sys.stdout.isatty():
        raise InputError(f"{form} is not text: name a file with -o")
    if form == "parquet":
        import projections.output.parquet  # noqa: F401


def deliver(
    result: Result, form: str, path: Path | None, *, bom: bool = False, about: About | None = None
) -> None:
    """The result's notes follow it on standard error, where they spoil nothing that a program reads."""
    about = about or About("Table")
    about = about._replace(check=cache(about.check))
    if path is None and form == "table":
        write_table(result, sys.stdout, screen_width(sys.stdout))
    else:
        with nullcontext(sys.stdout.buffer) if path is None else whole_file(path, cast(FileFormat, form)) as out:
            write_result(result, form, out, bom=bom, about=about)
    sys.stdout.flush()
    for each in standing_notes(result.notes, about.check() if form == "xlsx" else ()):
        width = screen_width(sys.stderr) if sys.stderr.isatty() else None
        for line in [each] if width is None else wrap(each, width):
            note(line)


def write_result(
    result: Result, form: str, out: BinaryIO, *, bom: bool = False, about: About | None = None
) -> None:
    """Text is UTF-8 whatever the locale. `about` is for a workbook's second sheet."""
    if form == "parquet":
        from projections.output.parquet import write_parquet

        write_parquet(result, out)
    elif form == "xlsx":
        from projections.output.workbook import write_workbook

        write_workbook(result, out, about)
    else:
        text = io.TextIOWrapper(out, encoding="utf-8", newline="")
        try:
            text.write("\ufeff" if bom else "")
            _TEXT_WRITERS[form](result, text)
        finally:
            text.detach()
