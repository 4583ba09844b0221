"""`examples`."""

from pathlib import Path
from typing import Annotated

import typer

from events.errors import InputError
from events.support.terminal import say
from events.support.text import counted, listed

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has them inside the package, and a checkout beside it.
_PLACES = (_PACKAGE / "examples", _PACKAGE.parent / "examples")


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path("examples"),
) -> None:
    """Write out the example days, FIX clients and configuration."""
    source = next(filter(Path.is_dir, _PLACES))
    wanted = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    if changed := [
        path.name for path, content in wanted.items() if path.exists() and path.read_bytes() != content
    ]:
        raise InputError(f"{folder} has its own {listed(changed, 3)}, so nothing was written; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in wanted.items():
        if not path.exists():
            path.write_bytes(content)
    say(f"{folder} has {counted(len(wanted), 'file')}. Its README.md says what each is")
