"""The `convert` command."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import EncodingOption
from events.support.terminal import note
from events.support.text import parsed

if TYPE_CHECKING:
    from events.input.lines import Lines
    from events.vocabulary.commands import Command


class Origin(StrEnum):
    FIX = "fix"
    LOBSTER = "lobster"


def convert(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="FIX logs, or one LOBSTER message file, gzipped or not, or a folder; - is standard input.",
        ),
    ],
    origin: Annotated[Origin, typer.Option("--from", case_sensitive=False, help="What the file is.")],
    day: Annotated[
        str | None,
        typer.Option("--date", "--day", metavar="DATE", help="The trading day, where the file does not give it."),
    ] = None,
    ticker: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For LOBSTER: the stock, where the file's name does not give it."),
    ] = None,
    encoding: EncodingOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write a .jsonl or .jsonl.gz file.")
    ] = None,
) -> None:
    """Turn a FIX log or a LOBSTER file into a command file. What it cannot express is named on standard error."""
    from events.input.records import files_in
    from events.input.spelling import parse_date
    from events.support.output_files import check_output

    given, files = files, files_in(files)
    output = None if str(output) == "-" else output
    if output is not None:
        check_output(output, "jsonl", inputs=files)
    wanted = None if day is None else parsed("--date", parse_date, day)
    if origin == Origin.LOBSTER and len(files) != 1:
        # A download has the order book and a read-me beside the messages.
        files = [file for file in files if "_message" in Path(file).name]
        if len(files) != 1:
            raise InputError("give one LOBSTER file: its message file, and not its order book")
    if origin == Origin.FIX and ticker is not None:
        raise InputError("--ticker is for --from lobster")
    if origin == Origin.FIX:
        remarks = _from_fix(given, wanted, encoding, output)
    else:
        remarks = _from_lobster(files[0], ticker, wanted, encoding, output)
    for remark in remarks:
        note(remark)


def _from_fix(files: list[str], day: date | None, encoding: str | None, output: Path | None) -> list[str]:
    from events.fix.logs.days import split_days
    from events.fix.logs.files import read_files
    from events.fix.logs.log import Log
    from exchange.converting.fix_log import Conversion, gateways_check

    log = Log(gateways_check)
    read_files(files, log, encoding)
    # A session with another exchange can be replayed here too, if there is no other.
    log.finish(log.venues() or {sent.venue for sent in log.sent})
    with _named(files[0]) if len(files) == 1 else nullcontext():
        if not log.sent:
            raise InputError("nothing to convert: none of the messages is an order or a quote")
        conversion = Conversion(log, split_days(log, None if day is None else str(day)))
    _write(conversion.commands(), output)
    return conversion.remarks()


def _from_lobster(
    file: str, ticker: str | None, day: date | None, encoding: str | None, output: Path | None
) -> list[str]:
    from shutil import copyfileobj
    from tempfile import TemporaryFile

    from events.input.lines import numbered_lines
    from events.input.records import opened, source_name
    from events.input.streams import open_chunks
    from exchange.converting.lobster import Conversion, ticker_and_date

    with ExitStack() as stack:

        def lines() -> "Lines":
            stream.seek(0)
            return numbered_lines(open_chunks(stream, None)[1], encoding, source_name(file))

        with _named(file):
            stream = stack.enter_context(opened(file))
            ticker, day = ticker_and_date(file, ticker, day)
            # It is read twice, which a pipe cannot be.
            if not stream.seekable():
                copy = stack.enter_context(TemporaryFile())
                copyfileobj(stream, copy)
                stream = copy
            conversion = Conversion(lines, ticker, day)
        _write(conversion.commands(), output)
    return conversion.remarks()


@contextmanager
def _named(file: str) -> Iterator[None]:
    from events.input.records import source_name

    try:
        yield
    except InputError as error:
        error.file = source_name(file)
        raise


def _write(commands: Iterable["Command"], output: Path | None) -> None:
    from events.support.output_files import whole_file
    from events.vocabulary.text import to_line

    with nullcontext(sys.stdout.buffer) if output is None else whole_file(output, "jsonl") as out:
        out.writelines(map(to_line, commands))
    sys.stdout.flush()
