"""What is built from the record without the reducer: SQL tables, reports, the audit, the viewer."""

from importlib.util import find_spec
from pathlib import Path

# The name `events` is common, and a project's own comes first on the path.
_found = find_spec("events")
if _found and _found.origin and not Path(_found.origin).with_name("vocabulary").is_dir():
    raise ImportError(
        f"{_found.origin} clashes with boxreplay's own `events` package, and hides it. Rename yours, or "
        "run boxreplay from another folder and an environment of its own"
    )
