"""Explanations over hostile days, checked against the reducer's own states and events."""

from collections import defaultdict
from typing import get_args

import pytest

from events.record.filters import orders_of
from events.record.store import open_store
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from exchange.core.reducer import step
from exchange.core.state import State
from exchange.debugging.replayer import StoreReplayer
from exchange.recording.files import record
from exchange.states.describing import describe_state
from projections.explain import cancellations, rejections
from projections.explain.finding import find_order
from projections.explain.scene import Scene
from projections.explain.sentences import SENTENCES
from projections.explain.story import explain_order
from projections.sql.projector import catch_up
from tests.debugging.recorded import store_of
from tests.support.dense import dense_days


def test_every_event_about_an_order_and_every_reason_has_a_sentence():
    about_orders = {kind for kind in e.EVENT_TYPES.values() if {"order", "buy"} & set(kind.__struct_fields__)}
    assert about_orders <= set(SENTENCES)
    assert set(rejections._WHY) == set(get_args(e.RejectReason))
    assert set(cancellations._WHY) == set(get_args(e.CancelReason))


def facts(scene, *, in_order):
    book = [(each.order, each.qty, each.price) for side in ("buy", "sell") for each in scene.ranked(side, "book")]
    standing = {key: (each.where, each.qty) for key, each in scene.interest.items()}
    return scene.market(), book if in_order else sorted(book), standing, scene.gdos, scene.pip


def scenes(state):
    loaded = {}
    for series in describe_state(state)["series"]:
        loaded[series["series"]] = Scene(series["series"])
        loaded[series["series"]].load(series)
    return loaded


@pytest.mark.parametrize("seed", range(4))
def test_a_scene_that_follows_a_commands_events_arrives_at_the_next_state(seed):
    state, before = State(), {}
    for command in dense_days(seed, 400, days=2):
        events = step(state, command)
        after = scenes(state)
        # A converted market-on-opening order keeps a place in time that no event gives.
        in_order = not any(event.rule == "A4" for event in events)
        for series, expected in after.items():
            scene = before[series] if series in before and state.seq > 1 else Scene(series)
            for event in events:
                scene.follow(event)
            if state.seq == 1 or series in before:
                assert facts(scene, in_order=in_order) == facts(expected, in_order=in_order), (state.seq, command)
        before = after


def events_by_order(store, day):
    found = defaultdict(list)
    for _, _, events in store.entries(day):
        for event in events:
            for ref in dict.fromkeys(orders_of(event)):
                found[ref].append(event)
    return found


def test_every_order_is_told_whole(tmp_path):
    with open_store(store_of(tmp_path / "s.db", dense_days(2, 300, days=2))) as store:
        day, replayer = store.days()[-1], StoreReplayer(store)
        for ref, events in events_by_order(store, day).items():
            story = explain_order(store, day, ref, replayer, limit=1000)
            told = iter((each.seq, each.rule, each.event) for each in story.steps)
            assert all((event.seq, event.rule, type_name(event)) in told for event in events), ref
            for each in story.steps:
                assert each.sentence.endswith(".")
                assert not any(gap in each.sentence for gap in ("None", "  ", "broke rule")), each.sentence


def test_the_projections_lead_to_the_same_commands_as_a_scan(tmp_path):
    given = dense_days(1, 500)
    with (
        open_store(store_of(tmp_path / "scanned.db", given)) as scanned,
        open_store(store_of(tmp_path / "projected.db", given[:420]), "write") as projected,
    ):
        catch_up(projected)
        record(projected, given, extend=True)
        day = scanned.days()[0]
        for ref in [each for each in events_by_order(scanned, day) if ":" in each]:
            assert find_order(projected, day, ref) == find_order(scanned, day, ref)
