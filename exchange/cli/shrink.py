"""What `shrink` makes of its arguments, and how it hands over its result."""

import os
import sys
from pathlib import Path
from zipfile import ZipFile, is_zipfile

import typer

from events.errors import InputError
from events.input.records import source_name
from events.input.spelling import parse_date
from events.record.bundles.format import ZIP_ERRORS
from events.support.options import DateOrder, command_file, open_day
from events.support.output_files import check_output, whole_file
from events.support.terminal import inert_json, note, progress_bar
from events.support.text import parsed
from events.vocabulary.commands import Command
from events.vocabulary.revisions import revision_numbered
from events.vocabulary.text import to_line
from exchange.debugging.conditions import EventPattern, parse_pattern
from exchange.debugging.goals import Goal
from exchange.debugging.regression import regression_test
from exchange.debugging.shrinking import Shrinker, from_day, from_file


def sort_words(words: list[str], *, finding: bool) -> tuple[str | None, str, list[str]]:
    """The day or file, the rule that follows --finding, and the fields that follow --event."""
    pairs = [word for word in words if "=" in word and not _is_source(word)]
    rest = [word for word in words if word not in pairs]
    rules = [word for word in rest if finding and word.replace("-", "_").isidentifier() and not _is_source(word)][
        -1:
    ]
    sources = [word for word in rest if word not in rules]
    if len(sources) > 1:
        raise InputError(f"name one day or file, not {' and '.join(sources)}")
    return next(iter(sources), None), "".join(rules), pairs


def _is_source(word: str) -> bool:
    return word == "-" or os.path.exists(word)


def names_day(word: str) -> bool:
    """Whether it is for `open_day` to read or refuse: a date, a bundle, a folder or a URL."""
    if os.path.isfile(word):
        # A workbook is a zip file too.
        return is_zipfile(word) and not _is_workbook(word)
    try:
        return os.path.isdir(word) or "://" in word or bool(parse_date(word))
    except InputError:
        return False


def _is_workbook(path: str) -> bool:
    try:
        with ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except ZIP_ERRORS:
        return False


def patterns(events: list[str], pairs: list[str]) -> list[EventPattern]:
    if pairs and len(events) != 1:
        raise InputError(f"{pairs[0]} needs exactly one --event to belong to")
    return [parsed("--event", lambda text: parse_pattern(text, pairs), each) for each in events]


def start(
    source: str | None, store: str, goal: Goal, encoding: str | None, date_order: DateOrder | None
) -> Shrinker:
    if source is None or names_day(source):
        with open_day(store, source) as (opened, date):
            return from_day(opened, date, goal)
    if not _is_source(source):
        raise InputError(f"{source} is neither a date nor a file that exists")
    with command_file(source, encoding, date_order) as (commands, _):
        return from_file(commands, source_name(source), goal)


def check_test(test: Path, output: Path | None, inputs: list[str]) -> None:
    if test.suffix != ".py":
        raise InputError(f"--test writes Python, so its name must end in .py, as in test_{test.stem}.py")
    if output is not None and test.resolve() == output.resolve():
        raise InputError("-o and --test name the same file")
    check_output(test, "table", inputs=inputs)


def run(shrinker: Shrinker, goal: Goal, output: Path | None, test: Path | None) -> None:
    try:
        with progress_bar("Shrinking") as update:
            shrinker.shrink(lambda left: update(description=f"Shrinking: {left:,} commands left"))
    except KeyboardInterrupt:
        _write(shrinker.commands, goal, output, test)
        note(f"Stopped at {len(shrinker.commands):,} commands, which show it but are not minimal")
        raise typer.Exit(130) from None
    _write(shrinker.commands, goal, output, test)
    note(f"Cut {shrinker.given:,} commands down to {len(shrinker.commands):,} in {goal.tries:,} tries")
    if not (revision := revision_numbered(goal.revision)).is_latest:
        note(f"They show it under {revision}: give --revision {revision.number} to run, record and shrink")


def _write(commands: list[Command], goal: Goal, output: Path | None, test: Path | None) -> None:
    if test is not None:
        with whole_file(test, "table") as file:
            file.write(regression_test(commands, goal.revision).encode())
    text = b"".join(inert_json(to_line(command)) for command in commands)
    if output is None:
        sys.stdout.buffer.write(text)
    else:
        with whole_file(output, "jsonl") as file:
            file.write(text)
