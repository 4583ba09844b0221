"""One short day with a little of everything, and a viewer to serve it."""

import threading
import time
from contextlib import contextmanager

import httpx
import uvicorn
from msgspec.structs import replace

from events.record.bundles.seals import fingerprints
from events.record.days import select_days
from projections.viewer.app import create_app
from projections.viewer.server import listening
from replay import WIRING
from tests.debugging.recorded import FACILITATION, LEGS, further
from tests.support import stores
from tests.support.days import CONNECT, day

DATE = "2013-04-15"
API = f"/api/days/{DATE}"
PATIENCE_S = 60
HOSTILE_ID = """<img src=x onerror=alert(1)> /../#?%41&b="c"+'_\\"""
HOSTILE = f"BD2:{HOSTILE_ID}"

# The set-up takes seqs 1 to 17. The PIP is RC 2010-07's own example.
SCRIPT = {
    18: "away_quote 0 50 2.00 2.10 50",
    19: "quote 1 mm1 10 1.95 2.10 20",
    20: "new_order 2 bd1 a sell 5 2.15",
    21: "new_order 3 ofp b sell 7 2.15 account=customer",
    22: "new_order 4 bd2 hostile buy 3 2.05",
    23: "start_pip 60 ofp p buy 100 market g 2.09 primary_type=max_improvement",
    24: "improvement_order 60.01 bd1 i 10 2.06",
    25: "improvement_order 60.02 bd2 j 15 2.07",
    26: "improvement_order 60.03 mm2 k 60 2.08",
    27: "advance_time 61",
    28: "new_order 120 ofp d buy 8 2.10 account=customer directed_to=MM1",
    29: "release_directed 121 mm1 OFP:d",
    30: "advance_time 125",
    31: "new_order 130 ofp s buy 1 1.50 duration=session",
    32: "disconnect 140 ofp lost",
    33: "connect 150 ofp OFP",
    34: "luld_state 180 XYZ limit",
    35: "new_order 181 bd1 m buy 1 market",
    36: "luld_state 200 XYZ paused",
    37: "luld_state 220 XYZ normal",
    38: "open_class 240 XYZ",
    39: "close_market 300",
}
COMMANDS = day("\n".join(SCRIPT.values()))
COMMANDS[21] = replace(COMMANDS[21], order_id=HOSTILE_ID)

WEEK = ("2013-05-06", "2013-05-07", "2013-05-08")
# The mechanisms of revision 2; a queue; and an offer that lures a seller to the same firm's bid, and then goes.
WEEK_COMMANDS = further(f"""
    {LEGS}
    complex_order 0 bd1 k buy 2 1.10 CALL:1,HIGH:-1
    complex_order 0 bd2 z buy 3 0.00 CALL:1,HIGH:-1
    {FACILITATION}
    adjust_trade 5 1 2.09; bust_trade 6 2; close_market 9
    start_day 0 {WEEK[1]}; {CONNECT} open_class 0 XYZ
    new_order 1 bd1 top buy 1 2.00; new_order 1 bd1 n1 buy 1 1.95; new_order 1 bd1 n2 buy 1 1.95
    new_order 1 bd1 n3 buy 1 1.95; new_order 1 bd1 n4 buy 1 1.90; close_market 9
    start_day 0 {WEEK[2]}; {CONNECT} open_class 0 XYZ
    quote 0 mm1 10 1.95 2.20 10; new_order 1 bd2 bait sell 100 2.05; new_order 2 bd2 real buy 10 2.00
    new_order 3 ofp lured sell 10 2.00; cancel_order 4 bd2 bait; close_market 9
""")


def recorded(location, commands=COMMANDS):
    return stores.recorded(location, commands)


@contextmanager
def viewing(location, wiring=WIRING, public_keys=None, desk=None):
    """A client of a real server, which runs in a thread."""
    with select_days(location) as days, listening(0) as listener:
        server = uvicorn.Server(
            uvicorn.Config(create_app(days, wiring, fingerprints(public_keys), desk), log_config=None, ws="none")
        )
        url = "http://{}:{}".format(*listener.getsockname())
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False, verify=False) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def get(client, path, **parameters):
    response = client.get(f"{API}{path}", params=parameters)
    assert response.status_code in (200, 202), response.text
    return response.json()


def settled(client, path, **parameters):
    """The answer once the work behind it is done."""
    deadline = time.monotonic() + PATIENCE_S
    while (answer := get(client, path, **parameters))["status"] in ("checking", "working"):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return answer
