"""Seeded damage: to commands, so that they reach the odd corners of the rules, and to events."""

from datetime import date
from functools import partial
from random import Random

from msgspec import structs

from events.vocabulary import commands as c
from events.vocabulary import events as ev
from events.vocabulary.revisions import REVISIONS
from events.vocabulary.text import type_name
from tests.audit.running import FIXED
from tests.support.dense import SERIES, dense_days
from tests.support.dense_mechanisms import CALL, FAR, HIGH, PUT, mechanism_days

_PRICES = [None, -5, 0, 1, 5, 195, 200, 203, 205, 295, 300, 305]
_SIZES = [-1, 0, 1, 7, 999_999, 10**6]
_ODD = {
    **dict.fromkeys(["price", "bid", "ask", "improvement_limit", "start_price", "previous_close"], _PRICES),
    **dict.fromkeys(["qty", "bid_qty", "ask_qty"], (None, *_SIZES)),
    **dict.fromkeys(["duration", "primary_duration"], ("day", "gtc", "fak", "session")),
    **dict.fromkeys(["order_id", "primary_id"], ("o1", "o5", "o20", "new")),
    "order_type": [None, "limit", "market", "box_top", "market_on_opening"],
    "series": [*SERIES, "QQQ130518C00050000"],
    "underlying": ["XYZ", "ABC", "QQQ"],
    "connection": ["ofp", "ofp2", "bd", "mm1", "mm2", "none"],
    "participant": ["OFP", "MM1", "NOBODY"],
    "order": ["OFP:o1", "MM1#quote", "MM1#gdo"],
    "account": ["customer", "professional", "market_maker"],
    "routing": ["route", "no_route", "iso"],
    "side": ["buy", "sell"],
    "directed_to": [None, "MM1", "MM2"],
    "expires_on": [None, date(2013, 4, 17), date(2013, 4, 18), date(2013, 4, 19)],
    "primary_type": ["single_price", "max_improvement"],
}
_ODD_FURTHER = _ODD | {
    **dict.fromkeys(["surrender_qty", "max_trades", "max_volume", "max_value", "max_delta"], (2, 3, *_SIZES)),
    **dict.fromkeys(["lower_band", "upper_band"], (None, 0, 200, 4750, 5250)),
    "contra_id": _ODD["order_id"],
    "multiplier": [0, 1, 10, 10_000, 10_001],
    "trade_id": [-1, 0, 1, 2, 10**6],
    "interval_ms": [0, 10, 100, 86_400_000],
    "mechanism": ["facilitation", "solicitation"],
    "what": ["orders", "quotes", "all"],
    "expose": [True, False],
    "series": [None, *_ODD["series"], HIGH, PUT, FAR, "XYZ130506C00050000", "XYZ130505C00050000"],
    "underlying": [None, *_ODD["underlying"]],
    "legs": [
        f"{HIGH}:1 {CALL}:-1", f"{CALL}:20 {HIGH}:-7", f"{CALL}:21 {HIGH}:-8", f"{PUT}:-1 {CALL}:-3",
        f"{CALL}:19 {HIGH}:-20 {PUT}:17 {FAR}:-13", f"{CALL}:2 {HIGH}:-4 {PUT}:3",
    ],
}  # fmt: skip


def odd_day(seed, commands=400, *, further=False):
    """A dense day with other parameters, in which some fields are changed and some commands come again."""
    random, seen = Random(seed), []
    odd = partial(_odd, random, _ODD_FURTHER if further else _ODD)
    for command in (mechanism_days if further else dense_days)(seed, commands):
        if isinstance(command, c.StartDay):
            if not seen:
                seen.append(c.AdvanceTime(at=0))
                yield (
                    structs.replace(command, rules=_odd_rules(random, command.rules, further))
                    if seed % 2
                    else command
                )
            continue
        if random.random() < 0.1:
            yield odd(structs.replace(random.choice(seen[-40:]), at=command.at))
        seen.append(command)
        yield odd(command) if len(seen) > 15 and random.random() < 0.08 else command
    for old in random.sample(seen, 20):
        yield odd(structs.replace(old, at=seen[-1].at))


def _odd_rules(random, rules, further):
    delays = ("pip_ms", "filter_exposure_ms", "directed_response_ms", "directed_exposure_ms")
    if further:
        delays += ("block_ms", "complex_exposure_ms")
        rules = structs.replace(rules, facilitation_share_percent=random.choice([0, 40, 100]))
    return structs.replace(
        rules,
        **{name: random.choice([0, 100, 1000, 10_000]) for name in delays},
        pip_share_percent=random.choice([0, 40, 100]),
        session_orders=random.random() < 0.9,
    )


def _odd(random, values, command):
    fields = [
        field
        for field in structs.fields(command)
        if field.name in values and (values is _ODD_FURTHER or REVISIONS[1].takes(type(command), field.name))
    ]
    if not fields or random.random() < 0.3:
        return command
    field = random.choice(fields)
    value = random.choice(values[field.name])
    may_be_none = field.default is None and (values is _ODD_FURTHER or not isinstance(command, c.UnderlyingQuote))
    return structs.replace(command, **{field.name: value}) if value is not None or may_be_none else command


def tampered(run, random, kind=None):
    """The run with one fixed event dropped, repeated or changed; then the seq, and the event as it was."""
    places = [
        (row, column)
        for row, (_, _, events) in enumerate(run)
        for column, event in enumerate(events)
        if type_name(event) in (kind or FIXED)
    ]
    row, column = random.choice(places)
    seq, command, events = run[row]
    event = events[column]
    instead = random.choice([[], [event, event], *[[_changed(event, random, run)]] * 3])
    changed = (seq, command, [*events[:column], *instead, *events[column + 1 :]])
    return [*run[:row], changed, *run[row + 1 :]], seq, event


def _changed(event, random, run):
    name = random.choice(["at", *FIXED[type_name(event)].split()])
    old = getattr(event, name)
    if name in ("buy", "sell", "order"):
        refs = [e.order for _, _, events in run for e in events if isinstance(e, ev.OrderAccepted)]
        choices = [*refs, "MM1#quote", "MM1#gdo", "NOBODY:x"]
    elif name == "strategy":
        choices = [f"{CALL}:1 {HIGH}:1", f"{HIGH}:-1 {CALL}:1", "none"]
    elif isinstance(old, str):
        choices = [*SERIES, "none"] if name == "series" else ["luld", "session", "fak", "not_allowed", "none"]
    else:
        choices = [(old or 0) + step for step in (-5, -1, 1, 5, 10**6)]
    return structs.replace(event, **{name: random.choice([each for each in choices if each != old])})
