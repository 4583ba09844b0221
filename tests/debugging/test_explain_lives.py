"""Stories over several days, stories of a faulty build's days, and stories for a reader who may see one firm."""

import csv
import json
import re

import pytest

from events.record.search import orders_of
from events.record.store import open_store
from events.vocabulary.refs import participant_of
from projections import api
from projections.explain.naming import Naming
from projections.explain.story import Ask, tell
from projections.market.seeking import Markets
from tests.compliance.test_conclusions import ARRIVALS, lasting_order, next_day
from tests.debugging.recorded import FACILITATION, PIP, further
from tests.support.cli import boxreplay
from tests.support.days import CALL
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import edit, recorded
from tests.viewer.support import viewing


def sentences(story):
    return " ".join(step.sentence for step in story.steps)


@pytest.mark.parametrize("day", [None, "2013-05-06", "2013-05-08"])
def test_a_gtc_order_is_told_whole_whichever_day_is_named(tmp_path, day):
    story = api.explain(recorded(tmp_path / "s.db", lasting_order()), "gtc", day)
    assert (story.date, [each.date[-1] for each in story.days()]) == (day or "2013-05-09", list("6789"))
    assert story.life.startswith(
        f"Entered on 2013-05-06. Buy 20 {CALL}: 12 contracts traded at an average of 2.20"
    )
    assert story.life.endswith("on 2013-05-09. Trades of 8 more were busted.")
    assert str(story).count("The exchange busted") == 2
    assert ["in the book at the close" in each.summary for each in story.days()] == [True, True, True, False]


def test_a_story_says_that_an_earlier_day_is_not_at_hand(tmp_path):
    store, bundle = recorded(tmp_path / "s.db", lasting_order()), tmp_path / "last.zip"
    boxreplay("export", "2013-05-09", "-o", bundle, "--store", store)
    assert "not at hand" in json.loads(boxreplay("explain", bundle, "OFP:gtc", "--json").stdout)["life"]


def test_a_new_order_with_the_id_of_one_that_expired_is_another_life(tmp_path):
    first = further("new_order 1 bd1 g buy 1 1.00 duration=gtc expires_on=2013-05-07; close_market 2")
    store = recorded(tmp_path / "s.db", first + next_day("2013-05-08", "new_order 1 bd1 g sell 7 3.00"))
    (later,) = api.explain(store, "BD1:g", "2013-05-06").later
    assert [step.event for step in later.steps] == ["order_carried", "order_cancelled"]
    assert "name one" in boxreplay("explain", "BD1:g", "--store", store).stderr


@pytest.mark.parametrize(
    ("script", "order", "rule", "says"),
    [
        # Of the last 30, the customer has 5. Half is 15, which leaves 10 to the others.
        (PIP, "MM2:i2", ("pip_share_percent", 50), "15 for the initiator's share, where the record has 12"),
        (PIP, "OFP:o1", ("pip_ms", 250), "250 for the milliseconds, where the record has 100"),
        (
            FACILITATION,
            "OFP:c",
            ("facilitation_share_percent", 50),
            "50 for the Contra Order, where the record has 40",
        ),
    ],
)
def test_where_the_rule_gives_another_number_the_story_says_so(tmp_path, script, order, rule, says):
    store = recorded(tmp_path / "s.db", further(script))
    assert "audit" not in str(api.explain(store, order))
    edit(store, "UPDATE days SET rules = json_set(rules, '$.{}', {})".format(*rule))
    told = " ".join(str(api.explain(store, order)).split())
    assert says in told and "`audit`" in told


def test_a_directed_order_gains_only_on_the_market_that_it_arrived_in(explain):
    assert "0.03 better than the NBB of 2.00 at its arrival" in sentences(explain(further(ARRIVALS))("OFP:sold"))


def test_each_outage_that_a_session_order_outlives_is_explained(explain):
    story = explain(
        further("""
        disconnect 1 ofp disabled; connect 1 ofp OFP
        new_order 2 ofp s buy 1 1.00 duration=session
        disconnect 3 ofp2; disconnect 3 ofp disabled
        connect 4 ofp OFP component=gateway2; component_failure 5 gateway2 error
        connect 6 ofp OFP; disconnect 7 ofp
        connect 8 ofp OFP; disconnect 9 ofp disabled
        """)
    )("OFP:s")
    disabled, failed = (step.sentence for step in story.steps if step.event == "disconnected")
    assert "(S5)" in disabled and "gateway2 failed" in failed and "(S3)" in failed
    assert "cancelled (session) at 10:00:07" in story.summary


def test_a_firms_stories_of_a_hostile_day_name_no_other_firm(tmp_path):
    with open_store(recorded(tmp_path / "s.db", mechanism_days(3, 600, days=1))) as store:
        markets = Markets(store, store.days()[0])
        refs = {ref for _, _, events in store.entries(markets.day) for each in events for ref in orders_of(each)}
        firms = set(map(participant_of, refs))
        for firm in firms:
            asks = [Ask(ref) for ref in sorted(refs) if participant_of(ref) == firm]
            told = " ".join(str(each.story) for each in tell(markets, asks, Naming([firm])))
            assert set(re.findall(rf"\b(?:{'|'.join(firms)})\b", told)) == {firm}


def test_the_viewers_download_of_a_story_has_each_day(tmp_path):
    with viewing(recorded(tmp_path / "s.db", lasting_order())) as client:
        text = client.get("/api/days/2013-05-07/order?order=OFP:gtc&format=csv").text
    begun = [row["day"][-1] for row in csv.DictReader(text.splitlines()) if row["rule"] in ("O2", "A7")]
    assert begun == list("6789")
