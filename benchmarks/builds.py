"""The three builds that `make bench` installs, and running a piece of work in one of them.

They are the compiled wheel, the same source as plain Python, and the last release, compiled. Each has an
environment of its own. Work runs in a fresh process there, in a folder from which the checkout's source cannot be
imported.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from sysconfig import get_path
from typing import Any

from benchmarks.measuring import FOLDER

HERE = Path(__file__).resolve().parent
ENVIRONMENTS = Path(os.environ.get("BOXREPLAY_BUILDS") or HERE.parent / ".venv-bench")
COMPILED, PLAIN, RELEASE = BUILDS = ("compiled", "plain", "release")
_CALL = "import json, sys, {0}; print(json.dumps({0}.{1}(*json.loads(sys.argv[1]))))"


def program(build: str, name: str = "boxreplay") -> Path:
    return ENVIRONMENTS / build / "bin" / name


@cache
def _apart() -> Path:
    folder = FOLDER / "apart"
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("benchmarks", "tests"):
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(HERE.parent / name)
    return folder


def call(build: str, function: Callable[..., Any], *args: object) -> Any:
    """Calls a benchmark's top-level function in that build. Arguments and result go as JSON."""
    module = sys.modules[function.__module__].__spec__.name
    command = [
        program(build, "python"),
        "-c",
        _CALL.format(module, function.__name__),
        json.dumps(args, default=str),
    ]
    return json.loads(subprocess.run(command, cwd=_apart(), stdout=subprocess.PIPE, check=True).stdout)


def run(build: str, *args: object) -> None:
    subprocess.run([program(build), *map(str, args)], cwd=_apart(), capture_output=True, check=True)


def run_benchmark(name: str, *args: str) -> int:
    """In the compiled build, which borrows any test tool that it lacks from this environment."""
    start = f"import runpy, sys; sys.path.append({get_path('purelib')!r}); "
    start += f"runpy.run_module('benchmarks.{name}', run_name='__main__', alter_sys=True)"
    return subprocess.run([program(COMPILED, "python"), "-c", start, *args], cwd=_apart()).returncode


def check_builds() -> None:
    for build, named in ((COMPILED, "compiled with mypyc"), (PLAIN, "plain Python"), (RELEASE, "compiled")):
        version = subprocess.run([program(build), "--version"], capture_output=True, text=True, check=True).stdout
        if named not in version:
            raise SystemExit(f"the {build} build calls itself: {version}")
