"""The rule parameters, and which values are in force on a date (G4)."""

from datetime import date

from msgspec import Struct, structs

from events.vocabulary.values import Milliseconds, Percent, Quantity

FIRST_SUPPORTED_DATE = date(2010, 4, 12)


class _FirstRules(Struct, frozen=True, forbid_unknown_fields=True):
    """The parameters of engine revision 1, which every day stores."""

    pip_ms: Milliseconds
    pip_share_percent: Percent
    filter_exposure_ms: Milliseconds
    directed_response_ms: Milliseconds
    directed_exposure_ms: Milliseconds
    session_orders: bool
    luld: bool


class Rules(_FirstRules, frozen=True, omit_defaults=True):
    """A day's parameters as stored. A later one is here only if overridden, so that old days keep their bytes."""

    pip_surrender: bool | None = None
    block_auctions: bool | None = None
    block_ms: Milliseconds | None = None
    facilitation_min_qty: Quantity | None = None
    solicitation_min_qty: Quantity | None = None
    facilitation_share_percent: Percent | None = None
    complex_orders: bool | None = None
    complex_exposure_ms: Milliseconds | None = None


class RulesInForce(_FirstRules, frozen=True):
    """Every parameter's value on one day."""

    pip_surrender: bool
    block_auctions: bool
    block_ms: Milliseconds
    facilitation_min_qty: Quantity
    solicitation_min_qty: Quantity
    facilitation_share_percent: Percent
    complex_orders: bool
    complex_exposure_ms: Milliseconds


class RuleOverrides(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """Parameters that replace the ones which the date selects."""

    pip_ms: Milliseconds | None = None
    pip_share_percent: Percent | None = None
    filter_exposure_ms: Milliseconds | None = None
    directed_response_ms: Milliseconds | None = None
    directed_exposure_ms: Milliseconds | None = None
    session_orders: bool | None = None
    luld: bool | None = None
    pip_surrender: bool | None = None
    block_auctions: bool | None = None
    block_ms: Milliseconds | None = None
    facilitation_min_qty: Quantity | None = None
    solicitation_min_qty: Quantity | None = None
    facilitation_share_percent: Percent | None = None
    complex_orders: bool | None = None
    complex_exposure_ms: Milliseconds | None = None


def _selected_by(day: date) -> RulesInForce:
    # Days are stored without the later values, so changing one of those takes a new engine revision.
    return RulesInForce(
        pip_ms=100 if day >= date(2012, 2, 2) else 1000,
        pip_share_percent=40,
        filter_exposure_ms=1000,
        directed_response_ms=3000,
        directed_exposure_ms=3000,
        session_orders=day >= date(2010, 10, 13),
        luld=day >= date(2013, 4, 8),
        pip_surrender=day >= date(2011, 1, 19),
        block_auctions=day >= date(2011, 9, 23),
        block_ms=1000,
        facilitation_min_qty=50,
        solicitation_min_qty=500,
        facilitation_share_percent=40,
        complex_orders=day >= date(2013, 5, 3),
        complex_exposure_ms=1000,
    )


def _given(rules: Rules | RuleOverrides) -> dict[str, object]:
    return {name: value for name, value in structs.asdict(rules).items() if value is not None}


def always_stored(rules: _FirstRules) -> Rules:
    return Rules(*structs.astuple(rules)[: len(_FirstRules.__struct_fields__)])


def rules_on(day: date, overrides: RuleOverrides | None = None) -> Rules:
    """What a day that starts with these overrides stores."""
    rules = always_stored(_selected_by(day))
    return rules if overrides is None else structs.replace(rules, **_given(overrides))


def in_force(day: date, stored: Rules) -> RulesInForce:
    return structs.replace(_selected_by(day), **_given(stored))
