"""The scripts that test_quickfix has QuickFIX trade."""

from tests.support.fix_client import BUY, CALL, HIGH, SERIES, order


def first_release(desk, cable):
    desk.ask("MM1", "S", {117: "q", **SERIES, 132: "2.00", 134: 20, 133: "2.20", 135: 20}, {35: "b"})
    desk.ask("OFP1", "D", order("a", BUY, 5, "2.05", {47: "C"}), {39: "0"})
    desk.ask("OFP1", "G", order("b", BUY, 5, "2.20", {41: "a"}), {39: "2"})
    desk.ask("OFP1", "F", {11: "c", 41: "b"}, {35: "9"})
    desk.ask("OFP1", "D", order("bad", BUY, 5, "2.03"), {39: "8"})

    desk.ask("OFP1", "UP", order("pip", BUY, 10, "2.20", {9701: "primary", 9702: "2.15"}), {11: "primary"})
    desk.wait("OFP2", {35: "UB"})
    desk.ask("OFP2", "UI", {11: "better", **SERIES, 38: 4, 44: "2.14"}, {39: "0"})
    desk.ask("OFP2", "D", order("ends-pip", BUY, 1, "2.15", {59: 3}), {58: "fak"})

    desk.ask("OFP1", "D", order("directed", BUY, 3, "2.20", {47: "C", 9303: "O", 7901: "MM1"}), {39: "Q"})
    name = desk.wait("MM1", {9711: "G"})["9710"]
    desk.ask("MM1", "UG", {9710: name, 9712: "2.25"}, {35: "j"})
    desk.ask("MM1", "UA", {9710: name, 9701: "ep", 9702: "2.17"}, {9711: "P"})
    desk.ask("OFP2", "D", order("ends-directed", BUY, 1, "2.20", {59: 3}), {39: "2"})

    desk.ask("OFP1", "D", order("session", BUY, 5, "1.50", {59: "W"}), {11: "session"})
    cable.cut()
    desk.wait("OFP1", {39: "I"})
    desk.ask("OFP1", "H", {11: "session", **SERIES, 54: 1}, {20: "3"})


def further(desk, _):
    """The test busts the first trade once MM1 has cancelled its quotes."""
    entries = [
        {299: series, 55: series, 132: bid, 133: ask, 134: 20, 135: 20}
        for series, bid, ask in ((CALL, "2.00", "2.20"), (HIGH, "1.00", "1.10"), (HIGH, "1.01", "1.10"))
    ]
    quotes = {296: [{302: "set", 311: "XYZ", 304: len(entries), 295: entries}]}
    desk.ask("MM1", "UM", {117: "limits", 311: "XYZ", 9720: 86_400_000, 9722: 15}, {35: "b"})
    desk.ask("MM1", "i", {117: "m1", **quotes}, {35: "b"})

    legs = [{600: CALL, 623: 1, 624: 1, 654: "low"}, {600: HIGH, 623: 1, 624: 2, 654: "high"}]
    spread = {1: "ACCT", 55: "XYZ", 167: "MLEG", 54: 1, 555: legs, 38: 5, 40: 2}
    desk.ask("OFP1", "AB", {11: "spread", **spread, 44: "1.05"}, {39: "0"})
    desk.ask("OFP1", "AF", {584: "all", 585: 7}, {912: "Y"})
    desk.ask("OFP1", "AC", {11: "dearer", 41: "spread", **spread, 44: "1.20"}, {442: "2", 654: "high"})

    desk.ask("OFP1", "UP", order("agency", BUY, 50, "2.10", {9383: "C", 9701: "contra"}), {11: "contra", 39: "2"})

    desk.ask("OFP2", "D", order("trips", BUY, 5, "2.20", {47: "W"}), {39: "2"})
    desk.wait("MM1", {35: "b", 58: "protection"})
    desk.ask("OFP2", "D", order("rests", BUY, 5, "2.20"), {39: "0"})
    desk.ask("OFP2", "q", {11: "mass", 530: 7}, {35: "r"})
    desk.ask("MM1", "Z", {117: "z", 298: 4}, {117: "z"})
    for name in ("OFP1", "MM1"):
        desk.wait(name, {20: "1"})
