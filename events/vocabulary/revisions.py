"""Engine revisions: what each one changes. A day is replayed under the revision in its header, for ever.

A rule never compares numbers. It asks for a behaviour by name, as in `revision.has("expired_series_refused")`.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

from msgspec import Struct, structs

from events.errors import BoxreplayError, InputError
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.parameters import RuleOverrides, Rules, in_force

Behaviour = Literal[
    "expired_series_refused",  # A8
    "absent_underlying_prices",  # L1
]
Fields = Mapping[type[Struct], tuple[str, ...]]


class Changes(NamedTuple):
    # Old commands give other events.
    behaviours: tuple[Behaviour, ...]
    commands: tuple[type[c.Command], ...]
    # Added to types that were already there. At their defaults they are not stored.
    fields: Fields
    # Were required.
    made_optional: Fields


CHANGES = {
    2: Changes(
        behaviours=("expired_series_refused", "absent_underlying_prices"),
        commands=(
            c.StartBlock, c.ComplexOrder, c.CancelAll, c.Withdraw, c.SetProtection, c.BustTrade, c.AdjustTrade,
        ),
        fields={
            RuleOverrides: (
                "pip_surrender", "block_auctions", "block_ms", "facilitation_min_qty", "solicitation_min_qty",
                "facilitation_share_percent", "complex_orders", "complex_exposure_ms",
            ),
            c.ListSeries: ("multiplier",),
            c.NewOrder: ("firm_account",),
            c.ModifyOrder: ("request_id",),
            c.CancelOrder: ("request_id",),
            c.Quote: ("request_id",),
            c.StartPip: ("surrender_qty", "firm_account"),
            c.PipDirected: ("surrender_qty",),
            c.ImprovementOrder: ("firm_account",),
            e.SeriesListed: ("multiplier",),
            e.OrderAccepted: ("firm_account", "inverted", "expose"),
            e.OrderCarried: ("firm_account",),
            e.PipStarted: ("surrender_qty",),
            e.QuoteWithdrawn: ("reason",),
        },
        made_optional={c.UnderlyingQuote: ("bid", "ask", "lower_band", "upper_band")},
    ),
}  # fmt: skip


def added_fields(kind: type[Struct]) -> list[str]:
    return [name for changes in CHANGES.values() for name in changes.fields.get(kind, ())]


class Revision:
    """One revision, as all that the later ones would change."""

    def __init__(self, number: int) -> None:
        self.number = number
        later = {each: changes for each, changes in CHANGES.items() if each > number}
        self.is_latest = not later
        self._behaviours = [name for changes in later.values() for name in changes.behaviours]
        self._commands = {kind: each for each, changes in later.items() for kind in changes.commands}
        # For each type: a field, its default, and the revision that added it or let it be left out.
        self._fields: dict[type[Struct], list[tuple[str, object, int]]] = {}
        self._required: dict[type[Struct], list[tuple[str, int]]] = {}
        for each, changes in later.items():
            for kind, names in changes.fields.items():
                defaults = dict(zip(kind.__struct_fields__[::-1], kind.__struct_defaults__[::-1], strict=False))
                self._fields.setdefault(kind, []).extend((name, defaults[name], each) for name in names)
            for kind, names in changes.made_optional.items():
                self._required.setdefault(kind, []).extend((name, each) for name in names)

    def __reduce__(self) -> tuple[object, tuple[int]]:
        return revision_numbered, (self.number,)

    def __repr__(self) -> str:
        return f"engine revision {self.number}"

    def has(self, behaviour: Behaviour) -> bool:
        return behaviour not in self._behaviours

    def takes(self, kind: type[Struct], field: str | None = None) -> bool:
        """Whether the revision has this command, or this field of it."""
        return kind not in self._commands and all(name != field for name, *_ in self._fields.get(kind, ()))

    def check(self, command: c.Command | RuleOverrides) -> None:
        """Raises InputError for a command, field or parameter that came with a later revision."""
        kind = type(command)
        if kind in self._commands:
            raise self._too_new(str(kind.__struct_config__.tag), self._commands[kind], "type")
        for name, default, since in self._fields.get(kind, ()):
            if getattr(command, name) is not default:
                raise self._too_new(name, since, f"rules.{name}" if kind is RuleOverrides else name)
        if kind in self._required:
            for name, since in self._required[kind]:
                if getattr(command, name) is None:
                    raise self._too_new(f"leaving out {name}", since, name)
        elif type(command) is c.StartDay and command.rules is not None:
            self.check(command.rules)

    def _too_new(self, what: str, since: int, field: str) -> InputError:
        return InputError(
            f"{what} needs engine revision {since}, and this day has revision {self.number}", field=field
        )

    def parameters(self, day: date, stored: Rules) -> dict[str, int | bool]:
        """The values in force, of the parameters that this revision has."""
        values = structs.asdict(in_force(day, stored))
        return {name: value for name, value in values.items() if self.takes(RuleOverrides, name)}


REVISIONS = {number: Revision(number) for number in (1, *CHANGES)}
LATEST = REVISIONS[max(REVISIONS)]


def revision_numbered(number: Any) -> Revision:
    """None stands for the latest. It takes a program's own value, which compiled code must not refuse first."""
    if number is None:
        return LATEST
    if number not in list(REVISIONS):
        known = " and ".join(map(str, REVISIONS))
        raise BoxreplayError(f"there is no engine revision {number!r} in this boxreplay, which has {known}")
    return REVISIONS[number]
