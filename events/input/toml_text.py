"""A TOML file of settings, within limits that keep an absurd one from taking all memory."""

import os
import re
import tomllib
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from events.errors import InputError
from events.input.records import opened, source_name
from events.support.decoding import texts
from events.support.text import printable

_MAX_KEY_PARTS = 16
_MAX_DIGITS = 19
# tomllib takes time for each value, a kilobyte for each new table, and memory in the square of a key's parts.
_MAX_MARKS, _MAX_KEYS, _MAX_DOTS_IN_KEYS = 800_000, 10_000, 100_000
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?<![\w\\-])(?:{_PART}\.[ \t]*+){{{_MAX_KEY_PARTS}}}")
_KEY = re.compile(rf"[\n{{,\[][ \t]*+({_PART}(?:\.[ \t]*+{_PART})*+)[=\]]")


def read_toml(
    path: str | os.PathLike[str], max_bytes: int, parse_float: Callable[[str], Any] = float
) -> dict[str, Any]:
    """Raises InputError, naming the file."""
    name = source_name(path)
    try:
        with opened(path) as file:
            content = file.read(max_bytes + 1)
        if len(content) > max_bytes:
            raise InputError(f"larger than the limit of {max_bytes:,} bytes")
        text = "".join(texts([content], file=name))
        _check_shape(text)
        settings = tomllib.loads(text, parse_float=parse_float)
        _check_numbers(settings, "")
        return settings
    except InputError as error:
        error.file = name
        raise
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {printable(str(error), 200)}", file=name) from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply", file=name) from None
    except (ValueError, ArithmeticError):
        raise InputError(f"a number is past the limit of {_MAX_DIGITS} digits", file=name) from None


def _check_shape(text: str) -> None:
    if sum(map(text.count, "=,.[{")) > _MAX_MARKS:
        raise InputError(f"it has more of the marks = , . [ and {{ than the limit of {_MAX_MARKS:,}")
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(f"a key has more parts than the limit of {_MAX_KEY_PARTS}", line=line)
    keys = _KEY.findall(text)
    if len(set(keys)) > _MAX_KEYS:
        raise InputError(f"it has more different keys than the limit of {_MAX_KEYS:,}")
    if sum(key.count(".") for key in keys) > _MAX_DOTS_IN_KEYS:
        raise InputError(f"its keys have more dots than the limit of {_MAX_DOTS_IN_KEYS:,}")


def _check_numbers(value: object, key: str) -> None:
    if isinstance(value, dict):
        for name, each in value.items():
            _check_numbers(each, f"{key}.{printable(name)}".removeprefix("."))
    elif isinstance(value, list):
        for each in value:
            _check_numbers(each, key)
    elif (isinstance(value, int) and abs(value) >= 10**_MAX_DIGITS) or (
        isinstance(value, Decimal) and abs(value.adjusted()) >= _MAX_DIGITS
    ):
        raise InputError(f"the number is past the limit of {_MAX_DIGITS} digits", field=key)
