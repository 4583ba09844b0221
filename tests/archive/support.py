"""Eight small days. Three may be archived, and two GTC orders of the first are carried through them all."""

from msgspec.structs import replace

from tests.support.cli import boxreplay
from tests.support.days import commands, day

DATES = [f"2013-05-{number:02}" for number in (6, 7, 8, 9, 10, 13, 14, 15)]
ODD_ID = "it's %(day)s :day ? \\ at FROM orders"
_LINES = """
    connect 0 ann BD1 trader=ann
    connect 0 bob BD1 trader=bob
"""
_FIRST = day(
    f"""{_LINES}
    new_order 1 ann odd sell 20 2.10 duration=gtc
    new_order 2 bob low buy 9 1.00 duration=gtc
    new_order 3 ofp lift buy 2 2.10 account=customer
    close_market 9
    """,
    start=DATES[0],
)
_LATER = f"""{_LINES}
    connect 0 ofp OFP
    open_class 0 XYZ
    new_order 1 ofp lift buy 1 2.10 account=customer
    new_order 2 ofp hit sell 1 1.00
    close_market 9
"""
HISTORY = [replace(each, order_id=ODD_ID) if getattr(each, "order_id", "") == "odd" else each for each in _FIRST]
HISTORY += [each for date in DATES[1:] for each in commands(f"start_day 0 {date}\n{_LATER}")]


def archive(store, folder, keys, to=DATES[-1], key="key.pub"):
    return boxreplay("archive", folder, "--to", to, "--public-key", keys / key, "--store", store)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
