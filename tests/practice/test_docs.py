"""docs/reference/practice.md, followed as it is written."""

import inspect
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from exchange.api import parse_command, practice
from tests.support.cli import COMMAND, ROOT, boxreplay

PAGE = (ROOT / "docs/reference/practice.md").read_text(encoding="utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert boxreplay("examples").returncode == 0


def test_the_pytest_fixture(tmp_path):
    (tmp_path / "test_ours.py").write_text(*blocks("python"))
    environment = os.environ | {"PYTHONPATH": f"examples{os.pathsep}{ROOT}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run([sys.executable, "-m", "pytest"], env=environment, capture_output=True, text=True)
    assert "1 passed in" in done.stdout, done.stdout


@pytest.mark.skipif(shutil.which("curl") is None, reason="curl is not installed")
def test_the_same_with_curl():
    with socket.create_server(("127.0.0.1", 0)) as fix, socket.create_server(("127.0.0.1", 0)) as http:
        ours = {"9878": str(fix.getsockname()[1]), "9879": f"{http.getsockname()[1]}"}
    ours |= {
        "boxreplay serve": f"exec {shlex.join(COMMAND)} serve --viewer-port 0",
        "python": f"exec {sys.executable}",
    }
    serve, client, curl = (re.sub("|".join(ours), lambda found: ours[found[0]], each) for each in blocks("sh"))
    with ExitStack() as stack:
        for script, sign in ((serve, "Dictionary"), (client, "logged on")):
            process = stack.enter_context(
                subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE, text=True)
            )
            stack.callback(process.terminate)
            assert any(sign in line for line in process.stdout)
        done = subprocess.run(
            ["sh", "-c", curl], env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True
        )
        assert [done.stdout] == blocks("json")
        assert process.stdout.readline() == "ME traded 10 at 2.08\n"


def test_each_kind_of_trouble_is_a_command():
    shown = re.findall(r"^\| a .*? \| `({.*?})`", PAGE, re.MULTILINE)
    assert len([parse_command(json.loads(each) | {"at": "10:00:00"}) for each in shown]) == 5


def test_the_options_and_arguments_are_those_of_the_code():
    options, usage = re.findall(r"^\| `(--[\w-]+)", PAGE, re.MULTILINE), boxreplay("serve", "--help").stdout
    assert len(options) == 6 and [each for each in options if f"{each} " not in usage] == []
    (arguments,) = re.findall(r"`practice\((scenario.*?)\)`", PAGE)
    assert re.findall(r"(?:^| )(\w+)", arguments) == list(inspect.signature(practice).parameters)
