"""Sending a result, in any format, to standard output or to a file."""

import io
import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import BinaryIO, cast

from events.errors import InputError
from events.record.verdict import Verification
from events.support.output_files import FileFormat, check_output, whole_file, write_document
from events.support.tables import screen_width, wrap
from events.support.terminal import note, print_json
from events.support.text import Note
from events.support.wiring import Replay
from projections.output.answer import Answer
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
    answer: Answer, form: str, path: Path | None, *, bom: bool = False, replay: Replay | None = None
) -> None:
    """The notes follow on standard error, where they spoil nothing that a program reads.

    A workbook says whether its days are sound, so with `replay` it verifies them.
    """
    verdict = cache(lambda: answer.verdict(replay if form == "xlsx" else None))
    if path is None and form == "table":
        write_table(answer.result, sys.stdout, screen_width(sys.stdout))
    else:
        with nullcontext(sys.stdout.buffer) if path is None else whole_file(path, cast(FileFormat, form)) as out:
            write_answer(answer, form, out, verdict, bom=bom)
    tell(answer.notes(verdict()))


def deliver_document(document: object, path: Path | None) -> None:
    """JSON, for what is no flat table."""
    if path is None:
        print_json(document)
    else:
        write_document(path, document)


def tell(notes: Iterable[Note]) -> None:
    sys.stdout.flush()
    width = screen_width(sys.stderr)
    for text in map(str, notes):
        note(*([text] if width is None else wrap(text, width)))


def write_answer(
    answer: Answer, form: str, out: BinaryIO, verdict: Callable[[], Verification], *, bom: bool = False
) -> None:
    """Text is UTF-8 whatever the locale. `verdict` is asked for last, so that rows that fail cost no replay."""
    if form == "parquet":
        from projections.output.parquet import write_parquet

        write_parquet(answer.result, out, lambda: answer.notes(verdict()))
    elif form == "xlsx":
        from projections.output.workbook import write_workbook

        write_workbook(answer, out, verdict)
    else:
        text = io.TextIOWrapper(out, encoding="utf-8", newline="")
        try:
            text.write("\ufeff" if bom else "")
            _TEXT_WRITERS[form](answer.result, text)
        finally:
            text.detach()
