"""A case file's CPU time beside that of `verify --projections` and `export`, and costs as the days grow.

The arguments are the commands of the large day, and the number of tiny days. 0 leaves that part out.
"""

import json
import os
import subprocess
import sys
from datetime import date, timedelta
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import BOXREPLAY, machine

SERIES = "XYZ991218C00050000"
OVER_DAYS = (
    "report day-summary -o days.xlsx",
    "report blotter orders positions execution-quality quoting --trader ann -o pack.xlsx --no-verify",
    "explain OFP:lasting",
    "casefile --participant OFP -o case.zip",
)


def cpu_seconds(folder: str, command: str) -> float:
    before = sum(os.times()[2:4])
    subprocess.run([BOXREPLAY, *command.split()], cwd=folder, check=True, capture_output=True)
    return sum(os.times()[2:4]) - before


def large_day(folder: str, commands: int) -> None:
    for step in (f"simulate --plant --commands {commands} -o day.jsonl", "record day.jsonl", "project"):
        cpu_seconds(folder, step)
    steps = "verify --projections", "export -o day.zip", "casefile -o case.zip"
    verify, export, case = (cpu_seconds(folder, step) for step in steps)
    print(f"{commands:,} commands: verify --projections {verify:.1f} s, export {export:.1f} s")
    print(f"  a case file on all firms {case:.1f} s, {case / (verify + export):.2f} times the two")


def tiny_day(day: date, is_first: bool) -> list[dict[str, object]]:
    """One order lasts through all the days, and trades a contract on each."""
    order = {"type": "new_order", "series": SERIES, "order_type": "limit", "price": "2.00", "account": "customer"}
    lasting = {"connection": "ofp", "order_id": "lasting", "side": "buy", "qty": 10_000, "duration": "gtc"}
    listing = [
        {"type": "list_series", "series": SERIES, "underlying": "XYZ"},
        *({"type": "set_participant", "participant": firm} for firm in ("OFP", "BD")),
    ]
    commands = [
        {"type": "start_day", "date": day.isoformat()},
        *(listing if is_first else []),
        {"type": "connect", "connection": "ofp", "participant": "OFP", "trader": "ann"},
        {"type": "connect", "connection": "bd", "participant": "BD"},
        {"type": "open_class", "underlying": "XYZ"},
        *([order | lasting] if is_first else []),
        order | {"connection": "bd", "order_id": "sale", "side": "sell", "qty": 1},
        {"type": "close_market"},
    ]
    return [{"at": "10:00:00", **command} for command in commands]


def tiny_days(folder: str, days: int) -> None:
    weekdays = (day for number in count() if (day := date(2013, 5, 6) + timedelta(number)).weekday() < 5)
    commands = (each for number, day in enumerate(islice(weekdays, days)) for each in tiny_day(day, not number))
    Path(folder, "days.jsonl").write_text("".join(json.dumps(each) + "\n" for each in commands))
    for step in ("record days.jsonl", "project"):
        cpu_seconds(folder, step)
    print(f"{days:,} tiny days")
    for step in OVER_DAYS:
        print(f"  {cpu_seconds(folder, step):>5.1f} s  {step}")


def main(commands: int = 200_000, days: int = 500) -> None:
    print(machine())
    for measure, size in ((large_day, commands), (tiny_days, days // 4), (tiny_days, days)):
        if size:
            with TemporaryDirectory() as folder:
                measure(folder, size)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
