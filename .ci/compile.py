"""The wheel's build hook: compiles the hot modules with mypyc, or says why the wheel is plain Python.

pyproject.toml lists the modules in groups. Each group becomes one library, within which calls are direct. The work
is done in a copy, so the checkout never holds an extension that could hide an edit. An editable install is plain.
The hook also puts the examples into the wheel.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("events", "exchange", "projections")
# msgspec reads a Struct's annotations at run time, and mypyc erases them.
DECLARES_STRUCT = re.compile(r"^class \w+\((msgspec\.)?Struct\b", re.MULTILINE)
SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup

group, *paths = sys.argv[1:]
checking = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports", f"--cache-dir=types/{group}"]
work = f"work/{group}"
modules = mypycify([*paths, *checking], opt_level="2", debug_level="0", group_name=group, target_dir=work)
if sys.platform == "linux":
    # Or else a library calls its own functions through a table, and the compiler may inline none of them.
    for module in modules:
        module.extra_compile_args = [*module.extra_compile_args, "-fvisibility=hidden", "-fno-plt"]
setup(packages=[], ext_modules=modules, script_args=["-q", "build_ext", "--build-lib=built", "--build-temp", work])
"""


def why_plain() -> str | None:
    if os.environ.get("BOXREPLAY_PLAIN", "0") not in ("", "0"):
        return "BOXREPLAY_PLAIN is set"
    if sys.implementation.name != "cpython":
        return "mypyc needs CPython"
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    if compiler is None:
        return None  # Windows, where only setuptools can find the compiler.
    with TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <Python.h>\n")
        probe = [*shlex.split(compiler), f"-I{sysconfig.get_path('include')}", "-c", "probe.c"]
        try:
            subprocess.run(probe, cwd=folder, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            return f"there is no C compiler ({compiler}) that finds Python's headers"
    return None


def compile_group(copy: Path, group: str, patterns: list[str]) -> str | None:
    """What went wrong, if anything did."""
    paths = []
    for pattern in patterns:
        found = sorted(copy.glob(pattern))
        if not found:
            return f"{pattern} matches no module"
        paths += [
            path
            for path in found
            if path.name != "__init__.py" and not DECLARES_STRUCT.search(path.read_text("utf-8"))
        ]
    command = [sys.executable, "-P", "-c", SETUP, group, *(str(path.relative_to(copy)) for path in paths)]
    done = subprocess.run(command, cwd=copy, capture_output=True, text=True)
    return (done.stdout + done.stderr)[-4000:] if done.returncode else None


class Compile(BuildHookInterface):  # type: ignore[type-arg]
    copy: Path | None = None

    def dependencies(self) -> list[str]:
        return [] if why_plain() else list(self.config["compiles-with"])

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        # Not in pyproject.toml, which would copy them for an editable install too.
        build_data["force_include"][str(Path(self.root, "examples"))] = "exchange/examples"
        if reason := why_plain() or self._compile(build_data):
            self.app.display_warning(f"boxreplay is built as plain Python, which is slower, because {reason}")

    def _compile(self, build_data: dict[str, Any]) -> str | None:
        copy = self.copy = Path(mkdtemp(prefix="boxreplay-build-"))
        for package in PACKAGES:
            shutil.copytree(Path(self.root, package), copy / package, ignore=shutil.ignore_patterns("__pycache__"))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            faults = list(pool.map(lambda group: compile_group(copy, *group), self.config["groups"].items()))
        if any(faults):
            return "compiling failed:\n" + "\n".join(filter(None, faults))
        for path in (copy / "built").rglob("*.*"):
            build_data["force_include"][str(path)] = path.relative_to(copy / "built").as_posix()
        build_data["pure_python"], build_data["infer_tag"] = False, True
        return None

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.copy is not None:
            shutil.rmtree(self.copy)
