"""What `explain`, `debug` and the viewer's replayer make of a store that somebody has edited."""

import json

import pytest

from events.record.store import open_store
from exchange.api import verify
from exchange.recording import recorder
from exchange.replay import checkpoints
from exchange.replay.seeking import StoreReplayer
from tests.debugging.recorded import DATE
from tests.support.cli import boxreplay
from tests.support.days import CALL, PUT, day
from tests.support.stores import edit, recorded

TRADED = day("new_order 1 bd1 b buy 5 2.00\nnew_order 2 ofp s sell 5 2.00")


@pytest.mark.parametrize(
    ("statement", "table"),
    [
        ("DELETE FROM order_events WHERE order_ref = 'BD1:b' AND event = 'trade'", "order_events"),
        ("DELETE FROM orders", "orders"),
        ("UPDATE orders SET filled_qty = 0", "orders"),
        ("UPDATE trades SET price_cents = 1", "trades"),
        ("UPDATE trades SET buy_order = 'BD2:other'", "trades"),
    ],
)
def test_edited_tables_change_no_story(tmp_path, statement, table):
    store = recorded(tmp_path / "s.db", TRADED)
    boxreplay("project", "--store", store)
    before = boxreplay("explain", "b", "--store", store)
    edit(store, statement)
    after = boxreplay("explain", "b", "--store", store)
    assert "5 contracts traded" in before.stdout
    assert "Not verified: " in before.stdout
    assert (after.stderr, after.stdout) == (before.stderr, before.stdout)
    assert table in boxreplay("verify", "--projections", "--store", store).stdout


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        (
            """UPDATE records SET events = replace(events, '"price":200', '"price":100') WHERE seq = 19""",
            "at seq 19",
        ),
        ("DELETE FROM records WHERE seq = 19", "rows missing"),
    ],
)
def test_a_row_that_was_altered_or_removed_is_noticed(tmp_path, statement, said):
    store = recorded(tmp_path / "s.db", TRADED)
    edit(store, statement)
    assert said in json.loads(boxreplay("explain", "b", "--store", store, "--json").stdout)["warnings"][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["b", "--series", PUT], f"BD1:b has no step in {PUT}"),
        (["b", "--from", 99], "BD1:b has no step from seq 99"),
        (["bd1:B"], "did you mean BD1:b?"),
        (["mm1#quote"], "did you mean MM1?"),
        (["MM1#quote", "--series", CALL.replace("50000", "51000")], f"did you mean {CALL}?"),
    ],
)
def test_a_story_with_no_steps_says_why(tmp_path, arguments, message):
    result = boxreplay("explain", *arguments, "--store", recorded(tmp_path / "s.db", TRADED))
    assert message in result.stderr
    assert "Never accepted" not in result.stdout


@pytest.fixture
def forged(tmp_path, monkeypatch):
    """The checkpoint says that a bid of 5 is for 7777, and has the hash to match."""
    monkeypatch.setattr(checkpoints, "_shown_false", set())
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    waiting = "advance_time 1\n" * recorder.INTERVAL
    store = recorded(
        tmp_path / "s.db", day(f"new_order 1 bd1 b buy 5 2.00\n{waiting}new_order 2 bd2 x buy 1 2.00")
    )
    edit(
        store,
        """UPDATE checkpoints SET state = replace(state, '"qty":5,"leaves":5', '"qty":7777,"leaves":7777')""",
        "UPDATE checkpoints SET state_hash = sha256(state)",
    )
    return store


def test_a_checkpoint_is_called_unproved_until_it_is_shown_false_and_then_is_not_used(forged):
    def shown(*debug_options):
        story = boxreplay("explain", "x", "--store", forged)
        return story, boxreplay("debug", "--store", forged, *debug_options, stdin="goto end\nstate")

    story, stepped = shown()
    # A story is told from the rows alone.
    assert "BD1:b (5 at 2.00)" in story.stdout
    assert "rests on the checkpoint at seq 5000" in stepped.stderr
    assert "BD1:b (5)" in shown("--from-start")[1].stdout

    with open_store(forged) as store:
        replayer = StoreReplayer(store)
        assert replayer.describe(DATE, 5010, CALL)["series"][0]["bids"][0]["qty"] == 7777
        assert verify(store).days[0].fault.kind == "altered"
        # This cursor had started from the checkpoint already.
        assert replayer.describe(DATE, 5010, CALL)["series"][0]["bids"][0]["qty"] == 5
    story, stepped = shown()
    assert "BD1:b (5 at 2.00)" in story.stdout
    assert "BD1:b (5)" in stepped.stdout
