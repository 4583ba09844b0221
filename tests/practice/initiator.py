"""The script that test_quickfix has QuickFIX trade on examples/practice.jsonl. It is the operator too."""

import os
import random
import time
from decimal import Decimal

from exchange.driving.practising import Practice
from tests.live.running import TOKEN
from tests.practice.clients import data_request
from tests.support.fix_client import BUY, CALL, SERIES, order, quote


def rehearse(desk, _):
    ports = {"fix": 0, "http": int(os.environ["PRACTICE_HTTP_PORT"]), "viewer": 0}
    exchange, dice = Practice({"ports": ports, "token": TOKEN, "dictionary": ""}, ""), random.Random()

    def react(message):
        time.sleep(dice.choice([0, 0, 0, 0.002, 0.02]))
        if message.get("9706") == "S":
            # Longer than the auction lasts.
            time.sleep(dice.uniform(0.1, 0.3))
            desk.send("ME", "UI", {11: "answer", **SERIES, 38: 6, 44: Decimal(message["9702"]) - Decimal("0.01")})
        elif message.get("336") == "limit":
            # Heard on one session, and answered on another.
            desk.send("ME", "D", {11: "unpriced", **SERIES, 54: BUY, 38: 1, 40: 1})

    desk.react = react
    desk.send("ME-DATA", "V", data_request("book", CALL, {55: CALL, 207: "NBBO"}))
    desk.send("ME-DATA", "e", {324: "status", 55: CALL, 263: 1})
    desk.send("ME-DATA", "g", {335: "day", 263: 1})
    desk.send("ME-DATA", "c", {320: "list", 321: 3})
    desk.send("ME", "S", quote("q", 5, "1.95", "2.20", 5))
    desk.send("ME", "D", order("session", BUY, 5, "1.50", {59: "W"}))
    exchange.advance("10:05:00")
    exchange.operate("disconnect", connection="ME")
    desk.wait("ME", {11: "session", 39: "I"})
    exchange.operate("disconnect", connection="ME-COPY")
    exchange.advance("12:00:00")
    exchange.operate("bust_trade", trade_id=1)
    desk.wait("ME-COPY", {20: "1"})
    desk.received["end"] = exchange.advance("16:00:00")._asdict()
