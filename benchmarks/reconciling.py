"""Reconciles a firm's log of a million FIX messages with its day, in a process of its own.

The log is written by the real gateway's reports, to a firm that enters, replaces and cancels orders that often
trade with one another. `python -m benchmarks.reconciling MESSAGES` makes one of another size.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.fix.bench import Bench
from tests.support.cli import COMMAND
from tests.support.fix_client import order

BATCH = 500


def write_day(folder: Path, wanted: int) -> int:
    """Returns the number of messages in the log."""
    dice, count, number, resting = random.Random(1), 0, 0, []
    with Bench(folder / "store", dialect=2) as bench, open(folder / "log", "wb") as log:
        (client,) = bench.logged_on("OFP1")
        link = client.link
        while count < wanted:
            bench.wait(0.05)
            messages = []
            for _ in range(BATCH):
                number, chance = number + 1, dice.random()
                if chance < 0.4 and resting:
                    name = resting.pop(dice.randrange(max(0, len(resting) - 100), len(resting)))
                    if chance < 0.2:
                        resting.append(f"r{number}")
                    fields = {11: f"r{number}", 41: name, 38: 30 if chance < 0.2 else None}
                    messages.append(client.message("G" if chance < 0.2 else "F", fields))
                else:
                    side = dice.randint(1, 2)
                    price = f"{(dice.randrange(150, 210, 5) + 45 * (side - 1)) / 100:.2f}"
                    resting.append(f"o{number}")
                    messages.append(client.message("D", order(f"o{number}", side, dice.randint(1, 20), price)))
                link.reader.feed(messages[-1])
                while link.step():
                    pass
            bench.venue.commit()
            bench.venue.take_news()
            messages += [b"8=FIX" + each for each in b"".join(link.output).split(b"8=FIX")[1:]]
            link.output.clear()
            client.lines.clear()
            log.writelines(b"20130415-13:30:00.000000000 : %b\n" % each for each in messages)
            count += len(messages)
    return count


def main(wanted: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        count = write_day(folder, wanted)
        start = time.perf_counter()
        with open(folder / "out", "w") as out:
            process = subprocess.Popen(
                [*COMMAND, "reconcile", folder / "log", "--store", folder / "store"], stdout=out
            )
            _, status, usage = os.wait4(process.pid, 0)
        seconds, said = time.perf_counter() - start, (folder / "out").read_text().splitlines()[-2:]
        if status:
            raise SystemExit(f"the log should have reconciled: {said}")
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"{count:,} messages in {seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} CPU seconds); "
            f"peak memory {peak_mb:.0f} MB\n{said[0]}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
