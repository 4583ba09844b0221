"""Referrals on a small market of eight firms that trade at random, into which one kind of conduct is put."""

import json
import shlex
from fractions import Fraction
from itertools import count, product
from math import prod
from random import Random

import pytest

from events.errors import InputError
from events.vocabulary import commands as c
from events.vocabulary.values import SECOND_NS
from projections.surveillance.owners import Owners, read_owners
from projections.surveillance.referrals import conduct
from projections.surveillance.referrals.chance import Chances
from projections.surveillance.referrals.referring import Evidence, gather, refer
from tests.support.cli import boxreplay
from tests.support.days import CALL, HIGH, PUT, TEN_O_CLOCK, commands
from tests.support.stores import recorded
from tests.surveillance.support import entries_of

FIRMS = "ABCDEFGH"
DAYS = ["2013-05-06", "2013-05-07"]


class Day:
    """The market is 2.00 to 2.60 in every series, and the usual order is for 10. A side is 1 or -1."""

    def __init__(self, date, seed):
        self.rng, self.ids, self.now = Random(seed), count(), TEN_O_CLOCK
        script = [f"start_day 0 {date}"]
        if date == DAYS[0]:
            script += [f"list_series 0 {each}" for each in (CALL, HIGH, PUT)]
            script += [f'set_participant 0 {firm} appointments=["XYZ"]' for firm in (*FIRMS, "M")]
        script += [*(f"connect 0 {firm} {firm}" for firm in (*FIRMS, "M")), "open_class 0 XYZ"]
        script += [f"quote 0 M 9999 2.00 2.60 9999 series={each}" for each in (CALL, HIGH, PUT)]
        self.commands = commands("\n".join(script))

    def send(self, kind, firm, wait_s=0.3, **fields):
        self.now += int(wait_s * SECOND_NS)
        self.commands.append(kind(at=self.now, connection=firm, **fields))

    def order(self, firm, side, qty, price, series=CALL, customer=None, wait_s=0.3):
        name, whose = f"o{next(self.ids)}", {"account": "customer", "firm_account": customer} if customer else {}
        terms = {"side": "buy" if side > 0 else "sell", "qty": qty, "order_type": "limit", "price": price}
        self.send(c.NewOrder, firm, wait_s, order_id=name, series=series, **terms, **whose)
        return name

    def cross(self, buyer, seller, qty=10, side=1, series=CALL, customer=None):
        """The seller offers inside the spread and the buyer takes it, or with a side of -1 the mirror of that."""
        self.order(seller, -side, qty, 230, series, customer)
        self.order(buyer, side, qty, 230, series, customer)

    def noise(self, trades):
        for _ in range(trades):
            self.now += 2 * SECOND_NS
            side, series = self.rng.choice((1, -1)), self.rng.choice((CALL, HIGH, PUT))
            self.cross(self.rng.choice(FIRMS), self.rng.choice(FIRMS), 10, side, series)


def days_with(episode, episodes=8, days=1):
    made = []
    for date in DAYS[:days]:
        day = Day(date, date)
        for number in range(episodes):
            day.noise(160 // episodes)
            day.now += 20 * SECOND_NS
            episode(day, 1 if number % 2 else -1)
            day.now += 20 * SECOND_NS
        made += [*day.commands, c.CloseMarket(at=day.now)]
    return made


def referrals_of(made, owners=None):
    evidence, days = Evidence(), []
    for entry in entries_of(made):
        days += [[]] * (entry[0] == 1)
        days[-1].append(entry)
        assert "Rejected" not in {type(event).__name__ for event in entry[2]}
    for date, entries in zip(DAYS, days, strict=False):
        evidence.update(gather(date, entries, Owners(owners or {}))[1])
    return refer(evidence, DAYS[: len(days)])


def stranger(day):
    return day.rng.choice("DEFGH")


def layering(leave=None, series=CALL, way=-1, baiter="A", customers=(None, None), rests=False, cover=False):
    """A shows 100 against the side on which it then trades."""

    def episode(day, side):
        bait = day.order(baiter, way * side, 100, 230 - way * side * 20, series, customers[0])
        both = cover and day.order("A", side, 100, 230 - side * 20)
        orders = [(stranger(day), -side, None), ("A", side, customers[1])]
        for firm, its_side, customer in orders[::-1] if rests else orders:
            day.order(firm, its_side, 10, 230, customer=customer)
        if leave:
            day.send(c.ModifyOrder, baiter, order_id=bait, **leave(side))
        for each in filter(None, (bait, both)):
            day.send(c.CancelOrder, baiter, 70 if leave else 0.3, order_id=each)

    return episode


def quoted_bait(day, side):
    large = {"ask_qty": 110} if side > 0 else {"bid_qty": 110}
    usual = {"series": CALL, "bid": 200, "bid_qty": 10, "ask": 260, "ask_qty": 10}
    day.send(c.Quote, "A", **usual | large)
    day.cross("A", stranger(day), side=side)
    day.send(c.Quote, "A", **usual)


def ahead(slices=1, series=CALL, way=1, broker="A", wait_s=1, is_behind=False):
    def episode(day, side):
        if not is_behind:
            day.cross("A", stranger(day), side=side)
        for number in range(slices):
            day.order(
                broker, way * side, 100 // slices, 230 + way * side * 30, series, "C1", 0.2 if number else wait_s
            )
        if is_behind:
            day.cross("A", stranger(day), side=side)

    return episode


def passed(*legs, customer=None):
    """Each leg is a buyer and a seller, with a size if that is not 30."""

    def episode(day, _):
        for leg in legs:
            day.cross(leg[0], leg[1], int(leg[2:] or 30), customer=customer)
            day.now += 2 * SECOND_NS

    return episode


CASES = {
    "bait cancelled": (layering(), "layering A"),
    "bait moved away": (layering(lambda side: {"price": 230 + side * 200}), "layering A"),
    "bait shrunk": (layering(lambda _: {"qty": 1}), "layering A"),
    "bait moved a tick, and left for a minute": (layering(lambda side: {"price": 230 + side * 25}), ""),
    "bait in a quote": (quoted_bait, "layering A"),
    "bait in a sister series": (layering(series=HIGH), "layering A"),
    "bait in a put": (layering(series=PUT, way=1), "layering A"),
    "a put that agrees with the trade": (layering(series=PUT), ""),
    "a resting fill": (layering(rests=True), "layering A"),
    "size on both sides": (layering(cover=True), ""),
    "one customer": (layering(customers=("X", "X")), "layering account X at A"),
    "two customers": (layering(customers=("X", "Y")), ""),
    "another firm's bait": (layering(baiter="B"), ""),
    "ahead": (ahead(), "trading_ahead A"),
    "ahead of slices": (ahead(slices=10), "trading_ahead A"),
    "ahead of a put's seller": (ahead(series=PUT, way=-1), "trading_ahead A"),
    "ahead by fifteen seconds": (ahead(wait_s=15), "trading_ahead A"),
    "ahead by longer": (ahead(wait_s=15.1), ""),
    "against the customer": (ahead(way=-1), ""),
    "behind the customer": (ahead(is_behind=True), ""),
    "another firm's customer": (ahead(broker="B"), ""),
    "with itself": (passed("AA"), "prearranged A"),
    "one account with itself": (passed("AA", customer="X"), "prearranged account X at A"),
    "there and back": (passed("AB", "BA"), "prearranged A and B"),
    "back in pieces": (passed("AB60", "BA20", "BA20", "BA20"), "prearranged A and B"),
    "back through a third firm": (passed("AB", "CA", "BC"), "prearranged A, B and C"),
    "never back": (passed("AB", "AB"), ""),
    "on to a third firm": (passed("AB", "CA"), ""),
}


@pytest.mark.parametrize(("episode", "referred"), CASES.values(), ids=CASES)
def test_conduct_is_known_by_what_it_achieves(episode, referred):
    found = referrals_of(days_with(episode))
    assert "; ".join(f"{each.family} {each.party}" for each in found) == referred
    assert all(each.seen >= 8 and each.probability <= 0.05 for each in found)


@pytest.mark.parametrize("episode", [layering(baiter="B"), ahead(broker="B"), passed("AB")])
def test_an_owners_firms_are_one_party(episode):
    (found,) = referrals_of(days_with(episode), {"A": "Acme", "B": "Acme"})
    assert (found.party, found.participants) == ("Acme", ("A", "B"))


def test_an_episode_in_slices_names_them_all_and_every_firm_of_a_ring_has_an_episode():
    (found,) = referrals_of(days_with(lambda day, _: [day.cross("A", "A", 30) for _ in range(2)]))
    assert found.episodes[0].evidence.startswith("In 2 trades, A sold 60 at 2.30 to itself.")
    assert len(found.episodes[0].orders) == 4
    (found,) = referrals_of(days_with(passed("AB60", "CA30", "CA30", "BC30", "BC30")))
    assert {each.participants for each in found.episodes} == {("A", "B"), ("A", "C"), ("B", "C")}


def test_days_and_stretches_add_up(monkeypatch):
    assert referrals_of(days_with(layering(), 3)) == []
    (found,) = referrals_of(days_with(layering(), 3, days=2))
    assert (found.seen, found.opportunities, found.days) == (6, 6, tuple(DAYS))
    monkeypatch.setattr(conduct, "_STRETCH_ACTS", 300)
    monkeypatch.setattr(conduct, "_STRETCH_NS", 0)
    assert [each.seen for each in referrals_of(days_with(layering()))] == [8]


def test_the_odds_are_those_of_every_outcome_added_up():
    probabilities, chances = [Fraction(1, n) for n in (1, 2, 3, 3, 7, 20, 20, 500)], Chances()
    for each in probabilities:
        chances.add(float(each))
    for seen in range(9):
        outcomes = (each for each in product((0, 1), repeat=8) if sum(each) >= seen)
        exact = sum(
            prod(p if hit else 1 - p for p, hit in zip(probabilities, each, strict=True)) for each in outcomes
        )
        assert chances.of_at_least(seen) == pytest.approx(float(exact), rel=1e-9)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded("boxreplay.db", days_with(layering(customers=("X", "X")), 4, days=2))
    done = boxreplay("surveil", "--referrals", "--json")
    (found,) = json.loads(done.stdout)
    assert (done.returncode, found["family"], found["participants"], found["seen"]) == (1, "layering", ["A"], 8)
    assert "never a finding" in done.stderr
    assert boxreplay("surveil", "--referrals", "--json", "--jobs", 2).stdout == done.stdout
    explain = shlex.split(found["episodes"][0]["commands"][0])
    assert "10 contracts traded at an average of 2.30" in boxreplay(*explain[1:]).stdout
    for options, code in {
        "--account X": 1,
        "--account Y": 0,
        "--participant B": 0,
        "--pattern prearranged": 0,
        "--pattern wash_trade": 2,
        "--summary": 2,
    }.items():
        assert boxreplay("surveil", "--referrals", *options.split()).returncode == code, options
    assert len(json.loads(boxreplay("surveil", "--json", "--account", "X").stdout)) == 8


def test_plain_simulated_days_give_no_referral(tmp_path):
    boxreplay("simulate", "--all-mechanisms", "--commands", 5000, "--days", 2, "-o", tmp_path / "days.jsonl")
    boxreplay("record", tmp_path / "days.jsonl", "--store", tmp_path / "days.db")
    done = boxreplay("surveil", "--referrals", "--store", tmp_path / "days.db")
    assert (done.returncode, "No referrals in the 10,000 commands" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    "saved",
    [
        b"participant,owner\nA,Acme\nB,Acme\n",
        "Members\r\n\r\nOwner;Note;Participant\r\n Acme ;é;A\r\nACME;;B\r\n;;C\r\n".encode("utf-16"),
        b"firm\tparent\nA\tB\nB\tAcme\nB\tAcme\n",
    ],
)
def test_owners_as_people_save_them(tmp_path, saved):
    (tmp_path / "owners.csv").write_bytes(saved)
    owners = read_owners(tmp_path / "owners.csv")
    assert owners.of == {"A": "Acme", "B": "Acme"}
    assert "lists B, which these days do not have; did you mean b?" in owners.unmatched({"A", "b"})[0]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("A,Acme\n", "a header with the columns participant and owner"),
        ("participant,owner\nA,Acme\nA,Other\n", "line 3: A has two owners"),
        ("participant,owner\nA,Acme, Inc\n", "line 2: the row has more cells"),
        ("participant,owner\n,Acme\n", "no participant"),
        ("participant,owner\nA,B\nB,A\n", "own each other"),
    ],
)
def test_a_table_of_owners_that_is_unclear_is_refused(tmp_path, text, says):
    (tmp_path / "owners.csv").write_text(text)
    with pytest.raises(InputError, match=f"owners.csv.*{says}"):
        read_owners(tmp_path / "owners.csv")


def test_an_accent_stored_in_two_ways_is_one_owner_and_a_list_without_owners_is_refused(tmp_path):
    (file := tmp_path / "owners.csv").write_text("participant,owner\nA,Cr\xe9dit\nB,Cre\u0301dit\n", "utf-8")
    assert read_owners(file).of == {"A": "Cr\xe9dit", "B": "Cr\xe9dit"}
    file.write_text("participant,owner\nA,\n")
    with pytest.raises(InputError, match="no firm an owner"):
        read_owners(file)
