"""The reducer has no clock, randomness, float, I/O, environment, `id()` or set."""

import ast

import pytest

from tests.support.cli import ROOT

pytestmark = pytest.mark.plain_source
ALLOWED_IMPORTS = (
    "bisect", "collections", "datetime", "hashlib", "heapq", "itertools", "typing", "msgspec", "sortedcontainers",
    "copyreg", "mypy_extensions", "events.vocabulary", "events.errors", "exchange.core",
)  # fmt: skip
BANNED_NAMES = {"id", "hash", "set", "frozenset", "float", "open", "print", "input", "eval", "exec", "__import__"}
CLOCKS = {"today", "now", "utcnow"}


def impurities(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                yield from (each.name for each in names if not each.name.startswith(ALLOWED_IMPORTS))
            case ast.ImportFrom(module="math", names=[ast.alias(name="gcd")]):
                pass
            case ast.ImportFrom(module=module) if not module.startswith(ALLOWED_IMPORTS):
                yield module
            case ast.Name(id=name) if name in BANNED_NAMES:
                yield name
            case ast.Call(func=ast.Attribute(attr=name)) if name in CLOCKS:
                yield name
            # The union of two key views is a set too.
            case ast.Set() | ast.SetComp() | ast.Call(func=ast.Attribute(attr="keys")):
                yield "set"
            case ast.Div() | ast.Constant(value=float()):
                yield "float"
            case ast.Global() | ast.Assert():
                yield type(node).__name__


@pytest.mark.parametrize(
    "path", sorted((ROOT / "exchange/core").rglob("*.py")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_module_is_pure(path):
    assert list(impurities(path.read_text())) == []


@pytest.mark.parametrize(
    "source",
    [
        "import time",
        "from math import sqrt",
        "from os import environ",
        "id(x)",
        "date.today()",
        "{1, 2}",
        "a / b",
        "0.4",
        "open(f)",
        "global x",
    ],
)
def test_the_check_finds(source):
    assert list(impurities(source))
