"""Dense, hostile days sent through the real gateway as FIX, with the log that each client would have kept."""

import random
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from msgspec.structs import replace

from events.fix.values import CODES
from events.record.store import open_store
from events.vocabulary import commands as c
from events.vocabulary.text import to_dict
from events.vocabulary.values import format_price, split_legs
from exchange.api import record
from exchange.core.timers import next_deadline
from exchange.live.clock import midnight
from tests.fix.bench import Bench
from tests.support.dense import LINES, MS, dense_days
from tests.support.dense_mechanisms import mechanism_days

ROUTINGS = {"route": 1, "iso": 2, "no_route": 3}
# What no participant's log shows, and so no conversion of one could replay.
UNSEEN = (
    c.AwayQuote, c.RouteResult, c.HaltClass, c.LuldState, c.UnderlyingQuote, c.SetEnabled, c.ComponentFailure,
    c.Withdraw, c.BustTrade, c.AdjustTrade, c.ListSeries, c.OpenClass,
)  # fmt: skip
SHOWN_RULES = ("pip_ms", "block_ms", "directed_response_ms", "facilitation_min_qty", "solicitation_min_qty")


def dollars(cents):
    return None if cents is None else format_price(cents)


class Session:
    """Sends each command that a message can express, and has the operator give the rest."""

    def __init__(self, bench, seed, clock):
        self.clock = clock
        self.bench, self.dice, self.count = bench, random.Random(seed), 0
        self.logs = {name: [] for name in LINES}
        self.clients = {name: bench.client(name, self.logs[name]) for name in LINES}
        self.latest, self.directed = {}, {}

    def is_up(self, name):
        return name in self.bench.venue.gateway.post.online

    def log_on(self, names):
        for name in names:
            if not self.is_up(name):
                self.clients[name].take()
                self.hear(self.clients[name].log_on(reset=True))

    def hear(self, messages):
        for message in messages:
            if message.get(150) == "5":
                self.latest[message[37]] = message[11]

    def wait_until(self, at):
        """A log's times are in milliseconds, so nothing here happens within 2 ms of anything else."""
        state = self.bench.venue.state
        at = max(at // MS * MS, self.clock.at + 3 * MS)
        while (deadline := next_deadline(state)) is not None and deadline < at + 3 * MS:
            self.move_to(deadline)
            at = max(at, deadline + 3 * MS)
        self.move_to(at)

    def move_to(self, at):
        self.clock.at = at
        self.bench.clock.skip_to(midnight(self.bench.venue.state.date) + at)
        self.bench.wait(0)

    def play(self, command):
        bench, name = self.bench, getattr(command, "connection", None)
        self.wait_until(command.at)
        if name is None:
            bench.venue.operate(command)
        elif name not in LINES:
            return
        elif isinstance(command, c.Connect):
            self.log_on([name])
        elif isinstance(command, c.Disconnect) and self.is_up(name):
            self.clients[name].send("5") if command.reason == "logout" else self.clients[name].drop()
        elif self.is_up(name):
            self.hear(self.clients[name].send(*self.message(command)))
        bench.commit()
        for client in self.clients.values():
            self.hear(client.take())

    def new_id(self):
        self.count += 1
        return f"r{self.count}"

    def message(self, command):
        get = lambda name: getattr(command, name, None)  # noqa: E731
        dated = get("expires_on") and {
            59: 6 if get("duration") == "gtc" else CODES[command.duration],
            432: f"{command.expires_on:%Y%m%d}",
        }
        order = {
            11: get("order_id"), 1: self.dice.choice([None, "house"]), 55: get("series"),
            54: CODES.get(get("side")), 38: get("qty"), 40: CODES.get(get("order_type")),
            44: dollars(get("price")), 59: CODES.get(get("duration")), 47: CODES.get(get("account")),
            **(dated or {}),
        }  # fmt: skip
        primary = {
            9701: get("primary_id"), 9702: dollars(get("start_price")), 9704: dollars(get("improvement_limit")),
            9703: "M" if get("primary_type") == "max_improvement" else "S", 9461: get("surrender_qty"),
        }  # fmt: skip
        held = self.bench.venue.state.orders.get(get("order"))
        directed = {9710: held.accepted if held else 0}
        ref = f"{LINES[command.connection]}:{get('order_id')}"
        # Now and then it names an order by a ClOrdID that has been replaced.
        chain = {11: self.new_id(), 41: self.latest.get(ref, order[11]) if self.dice.random() < 0.9 else order[11]}
        sides = {132: dollars(get("bid")), 134: get("bid_qty"), 133: dollars(get("ask")), 135: get("ask_qty")}
        match command:
            case c.NewOrder():
                ep = command.directed_to
                return "D", order | {7906: ROUTINGS[command.routing], 9303: ep and "O", 7901: ep}
            case c.ModifyOrder():
                return "G", chain | {38: command.qty, 44: dollars(command.price)}
            case c.CancelOrder():
                return "F", chain
            case c.Quote() if self.clients[command.connection].dialect == 2 and self.dice.random() < 0.3:
                entries = [{299: "a", 55: command.series, **sides}, {299: "b", 55: "XYZ130518C00098000", **sides}]
                return "i", {117: self.new_id(), 296: [{302: 1, 311: "XYZ", 304: 2, 295: entries}]}
            case c.Quote():
                return "S", {117: self.dice.choice(["q", self.new_id()]), 55: command.series, **sides}
            case c.StartPip():
                return "UP", order | primary
            case c.StartBlock():
                block = {9383: CODES[command.mechanism], 9701: command.contra_id, 9461: command.surrender_qty}
                return "UP", order | block | {40: 2}
            case c.ImprovementOrder():
                return "UI", order
            case c.PipDirected():
                return "UA", directed | primary
            case c.ReleaseDirected():
                return "UR", directed
            case c.UpdateGdo():
                return "UG", directed | {9712: dollars(command.price), 9713: command.qty}
            case c.ComplexOrder():
                legs = [
                    {600: name, 623: abs(ratio), 624: 1 + (ratio < 0)} for name, ratio in split_legs(command.legs)
                ]
                return "AB", order | {55: "XYZ", 555: legs, 7906: None if command.expose else 6}
            case c.CancelAll() if command.what == "quotes":
                return "Z", {117: self.new_id(), 298: 4}
            case c.CancelAll():
                return "q", {11: self.new_id(), 530: 1 if command.series else 7, 55: command.series}
        limits = {9721: command.max_trades, 9722: command.max_volume, 9724: command.max_delta}
        return "UM", {117: self.new_id(), 311: command.underlying, 9720: command.interval_ms, **limits}


def traded(folder, seed, commands=400, *, dialect=2, revision=2, only_visible=False):
    """The store's path, and a log for each connection. The machine's clock moves with the exchange's."""
    first, *day = (mechanism_days if revision == 2 else dense_days)(seed, commands)
    rules = to_dict(first).get("rules", {})
    if only_visible:
        rules = {name: value for name, value in rules.items() if name in SHOWN_RULES}
        listed = [each for each in day if isinstance(each, c.ListSeries)]
        start = [replace(each, at=0, previous_close=None, multiplier=100) for each in listed]
        start += [c.OpenClass(at=0, underlying=name) for name in ("XYZ", "ABC")]
        day = start + [each for each in day if not isinstance(each, UNSEEN)]
    settings = {
        "dialect": dialect,
        "rules": rules,
        "schedule": {"date": str(first.date), "start": "07:00", "open": "23:58", "close": "23:59"},
        "series": [],
        "participants": [{"participant": firm} for firm in dict.fromkeys(LINES.values())],
        "connections": [{"connection": name, "participant": firm} for name, firm in LINES.items()],
    }
    store, clock, began_ns = Path(folder, f"{seed}.db"), SimpleNamespace(at=7 * 3_600_000 * MS), time.time_ns()
    if revision == 1:
        # A server goes on with a day under the revision in which it began.
        with open_store(store, "create") as begun:
            firms = [c.SetParticipant(at=0, participant=firm) for firm in dict.fromkeys(LINES.values())]
            record(begun, [replace(first, at=0), *firms], revision=1)
    with patch("time.time_ns", lambda: began_ns + clock.at), Bench(store, **settings) as bench:
        session = Session(bench, seed, clock)
        for command in day:
            if isinstance(command, c.CloseMarket):
                break
            session.play(command)
        session.log_on(LINES)
        session.play(c.AdvanceTime(at=bench.venue.state.now + 10**10))
    logs = {name: Path(folder, f"{seed}-{name}.log") for name in LINES}
    for name, path in logs.items():
        path.write_text("".join(f"{line}\n" for line in session.logs[name]))
    return store, logs
