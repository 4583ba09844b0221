"""The patterns to look for, the owners, and the thresholds: the defaults, then a TOML file, then `--set`."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from events.errors import InputError
from events.input.toml_text import read_toml
from events.support.text import as_option, no_match
from projections.surveillance.owners import NO_OWNERS, Owners, read_owners
from projections.surveillance.pattern import Pattern
from projections.surveillance.patterns.layering import Layering
from projections.surveillance.patterns.marking_the_close import MarkingTheClose
from projections.surveillance.patterns.message_burst import MessageBurst
from projections.surveillance.patterns.pips import PipCutShort, PipWidening
from projections.surveillance.patterns.self_trades import UnexposedCross, WashTrade
from projections.surveillance.patterns.trading_ahead import TradingAhead

PATTERNS: dict[str, type[Pattern]] = {
    kind.NAME: kind
    for kind in (
        WashTrade, Layering, TradingAhead, UnexposedCross, MarkingTheClose, PipWidening, PipCutShort, MessageBurst,
    )
}  # fmt: skip
FAMILIES = {
    "layering": "Its own fills keep coming just as size that it showed on the other side leaves unfilled.",
    "trading_ahead": "It keeps trading for itself just before its customers' demand in the same direction.",
    "prearranged": "It meets itself, or the same parties, too often, and the contracts come back.",
}
_MAX_CONFIG_BYTES = 2**16
_NUMBER = re.compile(r"[0-9]{1,9}(\.[0-9]{1,9})?|\.[0-9]{1,9}")


class Settings(NamedTuple):
    """The patterns chosen, each with all of its thresholds."""

    thresholds: dict[str, dict[str, Decimal]]
    owners: Owners = NO_OWNERS

    @classmethod
    def parse(
        cls,
        patterns: str | Iterable[str] | None = None,
        changes: Mapping[str, object] | Iterable[str] | None = None,
        config: str | os.PathLike[str] | None = None,
        named: Callable[[str], str] = as_option,
        owners: str | os.PathLike[str] | None = None,
    ) -> "Settings":
        """From the options of those names. A program may give `--set`'s `changes` as {"layering.cancel_s": 10}."""
        chosen = [_pattern(named("pattern"), name) for name in _listed(patterns)]
        thresholds = {
            name: {key: Decimal(value) for key, value in kind.DEFAULTS.items()} for name, kind in PATTERNS.items()
        }
        if config is not None:
            _apply(thresholds, str(config), _read_config(config))
        given = changes.items() if isinstance(changes, Mapping) else map(_split, _listed(changes))
        _apply(thresholds, "--set", given)
        kept = {name: values for name, values in thresholds.items() if name in chosen or not chosen}
        return cls(kept, NO_OWNERS if owners is None else read_owners(owners))

    def watch(self, day: str) -> list[Pattern]:
        return [PATTERNS[name](day, values) for name, values in self.thresholds.items()]

    def changes(self) -> list[tuple[str, str]]:
        """The `--set` options that would give these thresholds."""
        return [
            ("--set", f"{name}.{key}={value:f}")
            for name, values in self.thresholds.items()
            for key, value in values.items()
            if value != Decimal(PATTERNS[name].DEFAULTS[key])
        ]

    def options(self) -> list[tuple[str, str]]:
        chosen = self.thresholds if len(self.thresholds) < len(PATTERNS) else ()
        return [("--pattern", name) for name in chosen] + self.changes() + self.owners.options()


def _listed(values: str | Iterable[str] | None) -> list[str]:
    return [] if values is None else [values] if isinstance(values, str) else list(values)


def one_of(known: Collection[str], what: str, typed: str, named: Callable[[str], str] = as_option) -> str:
    """In any case, and with hyphens or spaces for its underscores."""
    name = re.sub("[- ]", "_", typed.strip().lower())
    if name not in known:
        raise InputError(f"{named(what)}: {no_match(what, typed, known)}")
    return name


def families_of(typed: str | Iterable[str] | None, named: Callable[[str], str] = as_option) -> list[str]:
    """`--pattern`, as it chooses among referrals."""
    return [one_of(FAMILIES, "pattern", each, named) for each in _listed(typed)]


def _pattern(source: str, typed: str) -> str:
    return one_of(PATTERNS, "pattern", typed, lambda _: source)


def _split(change: str) -> tuple[str, object]:
    name, equals, value = change.partition("=")
    if not equals:
        raise InputError("--set takes PATTERN.THRESHOLD=VALUE, such as layering.cancel_s=10")
    return name, value


def _apply(thresholds: dict[str, dict[str, Decimal]], source: str, given: Iterable[tuple[str, object]]) -> None:
    seen: dict[tuple[str, str], Decimal] = {}
    for name, raw in given:
        typed, dot, key = name.strip().partition(".")
        if not dot:
            raise InputError(f"{source}: name a threshold as PATTERN.THRESHOLD, such as layering.cancel_s")
        pattern = _pattern(source, typed)
        if key not in thresholds[pattern]:
            raise InputError(f"{source}: {no_match(f'threshold of {pattern}', key, thresholds[pattern])}")
        value = _number(f"{source}: {pattern}.{key}", key, raw)
        if seen.setdefault((pattern, key), value) != value:
            raise InputError(f"{source}: {pattern}.{key} is given twice, with different values")
        thresholds[pattern][key] = value


def _number(where: str, key: str, raw: object) -> Decimal:
    text = str(raw).strip()
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{where} takes a plain number, 0 or more, of at most nine digits and nine decimals")
    value = Decimal(text)
    if key.startswith("min_") and (value < 1 or value % 1):
        raise InputError(f"{where} takes a whole number, 1 or more")
    if key in ("withdrawn_percent", "max_filled_percent") and not 0 < value <= 100:
        raise InputError(f"{where} takes a percentage above 0, up to 100")
    return value


def _read_config(path: str | os.PathLike[str]) -> list[tuple[str, object]]:
    """A table for each pattern, as in `[layering]` and then `cancel_s = 10`."""
    tables = read_toml(path, _MAX_CONFIG_BYTES, Decimal)
    given: list[tuple[str, object]] = []
    for name, table in tables.items():
        if isinstance(table, dict):
            _pattern(str(path), name)
            given += [(f"{name}.{key}", value) for key, value in table.items()]
        else:
            given.append((name, table))
    return given
