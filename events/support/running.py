"""Runs the command line, and turns whatever goes wrong into a message and an exit code."""

import atexit
import gc
import io
import logging
import os
import re
import signal
import sys
import traceback
from contextlib import suppress
from copy import copy
from itertools import pairwise
from typing import Any

import typer

from events.errors import BoxreplayError
from events.support.terminal import note
from events.support.text import Note


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(Note(record.getMessage(), "warning"))


_WARNINGS = _Warnings(logging.WARNING)
_CLOSED_PIPE = 128 + getattr(signal, "SIGPIPE", 13)
# A reviewer's comment may begin with a link.
_MAY_BE_URLS = (
    "--store", "--other-store", "--scenario-store", "--reviews", "--scheduler", "--against", "--comment", "-m",
)  # fmt: skip


def run_app(app: typer.Typer) -> None:
    _prepare_streams()
    # A book is many long-lived objects and little garbage, so frequent collections only walk it in vain.
    gc.set_threshold(50_000, 20, 100)
    # Python's last collection would walk every library's objects, only to free what exit frees anyway.
    atexit.register(gc.freeze)
    logging.getLogger("boxreplay").addHandler(_WARNINGS)
    try:
        # As an exception, so that temporary files, such as an unpacked bundle, are cleared away.
        before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        try:
            _refuse_stray_urls(sys.argv[1:])
            root = typer.main.get_command(app)
            _label_flags(root)
            _refuse_repeats(root, sys.argv[1:])
            root.main(prog_name="boxreplay")
        finally:
            signal.signal(signal.SIGTERM, before)
            sys.stdout.flush()
    except SystemExit as stop:
        # typer and rich answer a closed pipe with exit 1, which here means that a check found something.
        if isinstance(stop.__context__, BrokenPipeError):
            _leave(_CLOSED_PIPE)
        # It does so for an EOFError too, which it takes for the end of an answer to a prompt.
        if isinstance(stop.__context__, typer.Abort):
            _fail_as_a_bug()
        raise
    except BrokenPipeError:
        _leave(_CLOSED_PIPE)
    except BoxreplayError as error:
        _fail(str(error), *getattr(error, "__notes__", ()), code=error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error))
    except MemoryError:
        _fail("there is not enough memory")
    except KeyboardInterrupt:
        raise
    # A panic in a library that is written in Rust is no Exception.
    except BaseException:
        _fail_as_a_bug()


def _fail_as_a_bug() -> None:
    """Python would exit with 1, which here means that a check found something."""
    with suppress(OSError):
        traceback.print_exc()
    _fail("this is a bug in boxreplay, and says nothing about the record")


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            # The shell closed it, as with 2>&-.
            setattr(sys, name, stream := io.TextIOWrapper(io.FileIO(os.devnull, "w")))
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _refuse_stray_urls(arguments: list[str]) -> None:
    """Usage errors echo the argument at fault, and a URL may hold a password."""
    for before, argument in pairwise(["", *arguments]):
        if found := re.match(r"(?:(-[\w-]+)=)?[\w+]+://", argument):
            option = found[1] or before
            if option not in _MAY_BE_URLS:
                raise BoxreplayError("a store's URL goes after --store")


# Commands and their parameters are `Any` below: they are click's in some releases of typer, and its own in others.


def _label_flags(root: Any) -> None:
    """A flag takes no value, yet some releases of typer print `<bool>` beside it."""
    for command in (root, *root.commands.values()):
        for option in command.get_params(command.context_class(command)):
            if getattr(option, "is_flag", False):
                option.metavar = ""


def _refuse_repeats(root: Any, arguments: list[str]) -> None:
    """Of two values for an option that takes one, the parser would keep the last and say nothing."""
    given, rest = _single_values(root, arguments)
    if rest and rest[0] in root.commands:
        for option, values in _single_values(root.commands[rest[0]], rest[1:])[0].items():
            given[option] = given.get(option, []) + values
    for option, values in given.items():
        if len(set(values)) > 1:
            # The values are not shown, since a store's may hold a password.
            raise BoxreplayError(f"{option} is given {len(values)} times, and takes only one value here")


def _single_values(command: Any, arguments: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """All that is given for each of the command's single-valued options, and the arguments left over."""
    context = command.context_class(command, resilient_parsing=True, **command.context_settings)
    parser, names = command.make_parser(context), {}
    for option in command.params:
        if option.param_type_name == "option" and not (option.is_flag or option.multiple or option.count):
            repeatable = copy(option)
            repeatable.multiple = True
            repeatable.add_to_parser(parser, context)
            names[option.name] = max(option.opts, key=len)
    values, rest, _ = parser.parse_args(list(arguments))
    return {spelled: values[name] for name, spelled in names.items() if name in values}, rest


def _fail(message: str, *more: str, code: int = 2) -> None:
    with suppress(OSError):
        for line in (f"error: {message}", *more):
            note(line)
    _leave(code)


def _leave(code: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes it again as it exits, and would report the same failure a second time.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)
