"""The files and folders that `convert` and `reconcile` are given."""

import re
from collections.abc import Callable, Iterator, Sequence

from events.errors import InputError
from events.fix.logs.log import Log
from events.input.messages import warn
from events.input.records import files_in, opened, source_name
from events.input.streams import ZIP, open_chunks
from events.support.text import listed

# Takes a file's name, its first bytes and all its chunks. It returns how many records it read, or else None.
OtherReader = Callable[[str, bytes, Iterator[bytes]], int | None]

# What QuickFIX and its ports keep beside their messages: an event log, and the small files of their store.
_ENGINES_OWN = re.compile(r"\bevents?(?:\.\w+)*\.log\b|\.(?:header|\w*seqnums|session)$", re.IGNORECASE)
_FIRST_EVENT = re.compile(rb"[\d:. -]+(?:Created session|Session FIX)")


def read_files(
    names: Sequence[str],
    log: Log,
    encoding: str | None,
    on_progress: Callable[[int], None] | None = None,
    other: OtherReader | None = None,
    wanted: str = "",
) -> None:
    """Reads into `log` each file that `other` does not take. `wanted` says what else a file might have held."""
    empty: dict[str, list[str]] = {}
    has_any = False
    files = files_in(names)
    for file in files:
        name, faults, head = source_name(file), list[str](), b""
        try:
            with opened(file) as stream:
                head, chunks = open_chunks(stream, on_progress, workbooks=True)
                count = other(name, head, chunks) if other else None
                if count is None and not head.startswith(ZIP):
                    count, faults = log.read(name, chunks, encoding)
                elif count is None:
                    raise InputError("the file is a workbook, or a zip archive that must be unpacked first")
        except InputError as error:
            error.file = name
            # A folder of logs may hold an old archive, or a workbook of something else.
            if file in names or error.line or not head.startswith(ZIP):
                raise
            warn(f"passed over {error}")
            continue
        has_any = has_any or bool(count)
        if _FIRST_EVENT.match(head) or (_ENGINES_OWN.search(name) and not count) or not head:
            continue
        if not count:
            empty[name] = faults
        for fault in faults if count else ():
            warn(f"{name}: {fault}")
    nothing = f"there is no FIX message in it{wanted}"
    if not has_any:
        for name, faults in empty.items():
            if faults:
                raise InputError(f"no FIX message can be read: {'; '.join(faults)}", file=name)
        raise InputError(nothing, file=listed([*empty] or [*map(source_name, files)], 5))
    for name, faults in empty.items():
        warn(f"{name}: {'; '.join(faults) or nothing}")
