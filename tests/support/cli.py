"""Runs the command line as a user does."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
COMMAND = [sys.executable, str(ROOT / "replay.py")]


class _Output(io.TextIOWrapper):
    is_terminal = False

    def isatty(self):
        return self.is_terminal


def use_terminal(monkeypatch, columns):
    """From now on, `boxreplay` prints its results as it would on a terminal of this width."""
    monkeypatch.setattr(_Output, "is_terminal", True)
    monkeypatch.setenv("COLUMNS", str(columns))


def boxreplay(*args, stdin=b""):
    """In this process, which is quick. Returns a CompletedProcess with text; a traceback fails the test."""
    import replay

    out, err = (kind(io.BytesIO(), encoding="utf-8", write_through=True) for kind in (_Output, io.TextIOWrapper))
    given = io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin)))
    argv, code = ["boxreplay", *map(str, args)], 0
    with (
        patch.multiple(sys, argv=argv, stdin=given),
        patch.dict(os.environ),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            replay.main()
        except SystemExit as stop:
            code = stop.code or 0
    return subprocess.CompletedProcess(argv, code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def boxreplay_process(*args, env=None, **options):
    """In a process of its own."""
    environment = os.environ | (env or {})
    return subprocess.run([*COMMAND, *map(str, args)], capture_output=True, text=True, env=environment, **options)
