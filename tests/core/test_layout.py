"""No change to a stored type may alter old bytes.

layout-r1.json was taken from the release that has engine revision 1, and is never made again. For each stored type
it has the tag, then the fields in order. A field written `name=value` is left out of the bytes at that value.
"""

import inspect
import json
from pathlib import Path

import pytest
from msgspec import UNSET, Struct, defstruct, structs

from events.vocabulary import commands, events, parameters
from events.vocabulary.revisions import REVISIONS, added_fields
from exchange.core import layout
from exchange.core.book import Order
from exchange.core.snapshot import _stored

RELEASED = json.loads(Path(__file__).with_name("layout-r1.json").read_text())
KINDS = {
    name: kind
    for module in (commands, events, parameters, layout)
    for name, kind in vars(module).items()
    if inspect.isclass(kind) and issubclass(kind, Struct)
}
# Neither alters a byte: revision 1 requires the first four, and no order ever stood at a price of 0.
HARMLESS = {
    "UnderlyingQuote": {f"{name}=None": name for name in ("bid", "ask", "lower_band", "upper_band")},
    "StoredOrder": {"filter_price=None": "filter_price=0"},
}


def faults(name, kind):
    def written(field):
        left_out = field.default is UNSET or (kind.__struct_config__.omit_defaults and not field.required)
        form = f"{field.name}={field.default!r}" if left_out else field.name
        return HARMLESS.get(name, {}).get(form, form)

    now, released = [kind.__struct_config__.tag, *map(written, structs.fields(kind))], RELEASED[name]
    if now[: len(released)] != released:
        yield f"{name} was {released}"
    yield from (
        f"{name}.{field} would be stored in old days too" for field in now[len(released) :] if "=" not in field
    )


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_type_keeps_its_bytes(name):
    assert list(faults(name, KINDS[name])) == []


@pytest.mark.parametrize("name", ["Participant", "ListSeries", "PipFill"])
def test_the_check_finds_an_optional_field_that_would_be_stored(name):
    keywords = {"kw_only": True} if name == "ListSeries" else {}
    tag = KINDS[name].__struct_config__.tag
    grown = defstruct(name, [("extra", int, 0)], bases=(KINDS[name],), tag=tag, **keywords)
    assert list(faults(name, grown)) == [f"{name}.extra would be stored in old days too"]


def test_the_table_of_revisions_lists_every_addition():
    for kind in (*commands.COMMAND_TYPES.values(), *events.EVENT_TYPES.values(), parameters.RuleOverrides):
        released = RELEASED.get(kind.__name__)
        if released is not None:
            assert list(kind.__struct_fields__[len(released) - 1 :]) == added_fields(kind)
        elif issubclass(kind, commands.Command):
            assert not REVISIONS[1].takes(kind), kind


def test_an_order_is_known_by_identity_and_has_the_defaults_of_its_stored_form():
    given = "ref", "firm", "series", "buy", 1, 2, 3, 4, 5
    assert _stored(Order(*given)) == layout.StoredOrder(*given)
    assert len({Order(*given), Order(*given)}) == 2


def test_an_order_and_its_stored_form_have_the_same_fields():
    stored = layout.StoredOrder(
        "ref", "firm", "series", "buy", 1, 2, 3, 4, 5, "market", "customer", "gtc", "iso",
        parameters.FIRST_SUPPORTED_DATE, "line", "part", "held", "complex", 6, 7, "ep", "account", True, False,
    )  # fmt: skip
    order = Order(*structs.astuple(stored))
    assert {name: getattr(order, name) for name in stored.__struct_fields__} == structs.asdict(stored)
    assert _stored(order) == stored
    assert sorted(getattr(Order, "__slots__", stored.__struct_fields__)) == sorted(stored.__struct_fields__)
