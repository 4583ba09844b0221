"""Tries both promises against installed releases: `python -m tests.releases.promises VENV...`.

Each release lists its public surface, and writes a store and a bundle. The checkout must offer all of the one, and
verify the others to the same hashes.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.cli import ROOT

# Every command's options, and every public name with its parameters or fields.
SURFACE = """
import importlib, inspect, json, replay, typer.main
found = [
    f"{name} {option}"
    for name, command in typer.main.get_command(replay.app).commands.items()
    for parameter in command.params
    for option in parameter.opts + parameter.secondary_opts
    if option.startswith("-")
]
for module in ("exchange.api", "projections.api"):
    try:
        api = importlib.import_module(module)
    except ImportError:
        continue
    for name in api.__all__:
        value = getattr(api, name)
        parts = getattr(value, "__struct_fields__", ())
        if inspect.isfunction(value):
            parts = inspect.signature(value).parameters
        found += [f"{module}.{name} {part}" for part in ("", *parts)]
print(json.dumps(found))
"""


def said(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def hashes(printed):
    return [(day["date"], day["ok"], day["chain_hash"], day["state_hash"]) for day in json.loads(printed)["days"]]


def broken(release, folder):
    then, now = [release / "bin/boxreplay"], [sys.executable, ROOT / "replay.py"]
    offered = json.loads(said(ROOT, sys.executable, "-c", SURFACE))
    for each in json.loads(said(folder, release / "bin/python", "-c", SURFACE)):
        if each not in offered:
            yield f"{each} is gone"
    Path(folder, "day.jsonl").write_text(said(folder, *then, "simulate"))
    for line in ("record day.jsonl", "project", "keygen key", "seal --key key", "export -o day.zip"):
        said(folder, *then, *line.split())
    for line in ("verify", "verify day.zip"):
        words = [*line.split(), "--public-key", "key.pub", "--json"]
        if hashes(said(folder, *then, *words)) != hashes(said(folder, *now, *words)):
            yield f"`{line}` gives other hashes"
    for line in ("project", "verify --projections", "import day.zip --store new.db", "verify --store new.db"):
        said(folder, *now, *line.split())


if __name__ == "__main__":
    faults = []
    for release in (Path(each).absolute() for each in sys.argv[1:]):
        with TemporaryDirectory() as folder:
            found = [f"{release.name}: {each}" for each in broken(release, folder)]
        print(*found or [f"{release.name}: both promises hold"], sep="\n")
        faults += found
    sys.exit(bool(faults))
