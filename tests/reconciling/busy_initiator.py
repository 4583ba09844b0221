"""A busy session for QuickFIX to trade and log.

Midway, OFP1's cable swallows all that passes and is then cut, so both sides must resend after the next Logon.
"""

import random
import time

from tests.support.fix_client import SERIES, order
from tests.support.initiator import NAMES


def settle(desk, name, marker):
    desk.ask(name, "H", {11: marker, **SERIES, 54: 1}, {11: marker})


def flurry(desk, dice, first, count):
    """The firms wait for few answers, so many a replacement comes too late or names a ClOrdID that was refused."""
    chains = {"OFP1": [], "OFP2": []}
    for number in range(first, first + count):
        name, price = dice.choice(NAMES), f"{dice.randrange(195, 230, 5) / 100:.2f}"
        if name == "MM1":
            bid = dice.choice([195, 200, 205])
            sides = {132: f"{bid / 100:.2f}", 134: 20, 133: f"{bid / 100 + 0.15:.2f}", 135: 20}
            # A log cannot place a quote among other firms' orders of the same millisecond.
            for other in chains:
                settle(desk, other, f"before{number}")
            time.sleep(0.003)
            desk.ask(name, "S", {117: f"q{number}", **SERIES, **sides}, {117: f"q{number}"})
            time.sleep(0.003)
        elif chains[name] and dice.random() < 0.4:
            chain = dice.choice(chains[name][-4:])
            if dice.random() < 0.7:
                desk.send(name, "G", {11: f"r{number}", 41: chain[-1], 38: dice.randint(5, 30), 44: price})
                chain.append(f"r{number}")
            else:
                desk.send(name, "F", {11: f"c{number}", 41: chain[-1]})
        else:
            terms = {54: dice.randint(1, 2), 38: dice.randint(1, 20), 40: 2, 44: price, 47: dice.choice("CF")}
            desk.send(name, "D", {11: f"o{number}", 1: "house", **SERIES, **terms})
            chains[name].append([f"o{number}"])
        if number % 3 == 0:
            settle(desk, name, f"m{number}")
    for name in NAMES:
        settle(desk, name, f"end{first}")


def trade(desk, cable):
    dice = random.Random(1)
    desk.ask("MM1", "S", {117: "q", **SERIES, 132: "2.00", 134: 20, 133: "2.20", 135: 20}, {35: "b"})
    desk.ask("OFP1", "D", order("off-grid", 1, 5, "2.03"), {39: "8"})
    desk.ask("OFP1", "D", order("half-cent", 1, 5, "2.055"), {39: "8"})
    desk.ask("OFP1", "D", order("directed", 1, 3, "2.20", {47: "C", 9303: "O", 7901: "MM1"}), {39: "Q"})
    directed = desk.wait("MM1", {9711: "G"})["9710"]
    desk.ask("MM1", "UA", {9710: directed, 9701: "ep", 9702: "2.17"}, {9711: "P"})
    desk.ask("OFP2", "UI", {11: "better", **SERIES, 38: 1, 44: "2.14"}, {39: "0"})
    desk.ask("OFP2", "D", order("ends-pip", 1, 1, "2.20", {59: 3}), {11: "ends-pip", 39: "2"})
    desk.ask("OFP1", "D", order("resting", 1, 9, "2.10"), {39: "0"})
    desk.ask("OFP1", "D", order("session", 1, 5, "2.05", {59: "W"}), {11: "session"})

    cable.swallows = True
    desk.send("OFP1", "D", order("swallowed", 2, 2, "2.15"))
    desk.ask("OFP2", "D", order("unheard", 2, 4, "2.10"), {11: "unheard", 39: "2"})
    cable.cut()
    cable.swallows = False
    desk.wait("OFP1", {11: "swallowed"})
    flurry(desk, dice, 1, 240)
    for name in NAMES:
        settle(desk, name, "last")
