"""Writing for people. Users' text stays text: it is never markup, and no control character gets through."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

from events.support.text import Note, safe

_REDRAW_S = 0.1
_UNDER_COMMAND, _UNDER_EVENT = 29, 35


def say(line: str = "") -> None:
    """One line of results."""
    print(safe(line))


def note(*messages: str | Note) -> None:
    """Each on a line of standard error."""
    for message in messages:
        print(safe(str(message)), file=sys.stderr)


def print_json(value: object, *, indent: bool = True) -> None:
    """UTF-8 whatever the locale, as JSON must be."""
    from msgspec import json

    encoded = json.encode(value)
    sys.stdout.flush()
    sys.stdout.buffer.write(inert_json(json.format(encoded) if indent else encoded) + b"\n")


def inert_json(encoded: bytes) -> bytes:
    """JSON escapes the C0 controls itself. This escapes DEL and C1, on which terminals act too."""
    if b"\x7f" in encoded or b"\xc2" in encoded:
        for code in range(0x7F, 0xA0):
            encoded = encoded.replace(chr(code).encode(), b"\\u%04x" % code)
    return encoded


def say_wrapped(line: str, indent: int = 4) -> None:
    """A line that may be wider than the terminal, which would break it in the middle of a word."""
    from events.support.tables import screen_width, wrap

    line, width = safe(line), screen_width(sys.stdout)
    if width is None:
        print(line)
        return
    margin = len(line) - len(line.lstrip(" "))
    first = wrap(line[margin:], width - margin)[0]
    print(" " * margin + first)
    if rest := line[margin + len(first) :].lstrip(" "):
        # A word that is too long for the indent moves left, so that it stays whole.
        print("\n".join(" " * min(indent, width - len(each)) + each for each in wrap(rest, width - indent)))


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str = "", right: Collection[int] = ()
) -> None:
    """A small table; `right` has the numbers of the columns to align right. None is an empty cell."""
    from events.support.tables import screen_width, table_lines

    if title:
        say(title)
    cells = [["" if cell is None else safe(str(cell)) for cell in row] for row in rows]
    for line in table_lines(list(map(safe, columns)), cells, right, screen_width(sys.stdout)):
        print(line)
    print()


def spell_out(fields: dict[str, Any]) -> str:
    """`name=value` for each field that has a value. On a terminal, a list has spaces to be wrapped at."""
    from msgspec import json

    from events.support.tables import screen_width

    def spelled(value: object) -> str:
        if isinstance(value, str) and " " not in value:
            return value
        if isinstance(value, dict | list | tuple) and screen_width(sys.stdout):
            return json.format(json.encode(value), indent=0).decode()
        return json.encode(value).decode()

    return " ".join(f"{name}={spelled(value)}" for name, value in fields.items() if value is not None)


def print_entry(seq: int, command: dict[str, object], events: list[dict[str, object]]) -> None:
    """A command and its events, in their text form. A timer's event shows its own, earlier time."""
    at = command.pop("at")
    say_wrapped(f"{seq:>7}  {at}  {command.pop('type')} {spell_out(command)}".rstrip(), _UNDER_COMMAND)
    for event in events:
        del event["seq"]
        when = "" if (event_at := event.pop("at")) == at else event_at
        line = f"{'':>7}  {when!s:18}    {event.pop('rule')!s:<3} {event.pop('type')} {spell_out(event)}"
        say_wrapped(line.rstrip(), _UNDER_EVENT)


@contextmanager
def progress_bar(label: str, total: int | None = None, *, show: bool = True) -> Iterator[Callable[..., None]]:
    """Yields rich's `update` for the bar (`advance=`, `completed=`, `total=`, `description=`). Terminals only."""
    if not (show and sys.stderr.isatty()):
        yield lambda **_: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # Drawn by `update`, and not by a thread of rich's: a process with threads cannot safely fork a helper.
    bar = Progress(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=sys.stdout.isatty()
    )
    drawn_at = 0.0

    def update(**changes: Any) -> None:
        nonlocal drawn_at
        bar.update(task, **changes)
        if monotonic() - drawn_at > _REDRAW_S:
            drawn_at = monotonic()
            bar.refresh()

    with bar:
        task = bar.add_task(label, total=total)
        yield update
