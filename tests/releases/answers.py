"""Every answer of an installed boxreplay on the demo week and the golden days, and how two such sets differ.

`make releases` runs this file with a release's Python and with the checkout's. So it uses only what is public:
the command, the viewer's routes and `projections.api`.

    python answers.py ask FOLDER ANSWERS.json     FOLDER is made by the first run, and copied for each run
    python answers.py compare OLD.json NEW.json   exits 1 if a key, a column or a value of OLD is not in NEW
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

GOLDEN = Path(__file__).resolve().parents[1] / "golden"
COMMAND = str(Path(sys.executable).with_name("boxreplay"))
LISTS = ("pips", "blocks", "gdos", "complex-trades", "connections", "series", "alerts")
# They differ from run to run.
UNSTEADY = {"checked_at"}


def run(*words):
    done = subprocess.run([COMMAND, *words], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    try:
        out = json.loads(done.stdout)
    except ValueError:
        out = done.stdout.splitlines()
    return {"exit": done.returncode, "out": out}


def make_stores(folder):
    folder.mkdir(parents=True)
    subprocess.run([COMMAND, "demo", "--week", "--store", "week.db"], cwd=folder, check=True, capture_output=True)
    for name in ("v1-r1", "v1-r2"):
        (folder / f"{name}.db").write_bytes(gzip.decompress((GOLDEN / name / "store.sqlite.gz").read_bytes()))
        shutil.copytree(GOLDEN / name, folder / name)


@contextmanager
def viewer(store):
    words = [COMMAND, "view", "--port", "0", "--store", store]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        origin = "/".join(process.stdout.readline().strip().split("/")[:3])

        def get(path):
            while True:
                try:
                    with urlopen(f"{origin}/api/{path}") as response:
                        body = json.load(response)
                except HTTPError as error:
                    return {"http": error.code}
                if body.get("status") not in ("checking", "working"):
                    return body
                time.sleep(0.1)

        try:
            yield get
        finally:
            process.terminate()


def some_orders(api, store, day):
    """The first order of each kind and fate, and the standing interest of a market maker."""
    kinds = "SELECT min(order_ref) FROM order_events WHERE day = '{}' GROUP BY event, rule ORDER BY 1"
    refs = [row[0] for row in api.query(store, kinds.format(day))]
    rejected = f"SELECT min(seq) FROM rejections WHERE day = '{day}' GROUP BY reason ORDER BY 1"
    return [*dict.fromkeys(refs), *(f"seq#{row[0]}" for row in api.query(store, rejected)), "MM1#quote", "trade#3"]


def ask_store(store):
    from msgspec import to_builtins

    from projections import api

    def table(found):
        return {"columns": list(found.columns), "rows": [[str(cell) for cell in row] for row in found]}

    days = [each["date"] for each in run("days", "--json", "--store", store)["out"]["days"]]
    reports = [each["report"] for each in run("report", "--json")["out"] if each["report"] != "order-trail"]
    for words in (["days"], ["verify"], ["audit", "--all"], ["surveil"], ["surveil", "--summary"]):
        yield " ".join(words), run(*words, "--json", "--store", store)
    yield "report blotter", run("report", "blotter", "--json", "--store", store)
    for name in reports:
        yield f"api.report {name}", table(api.report(store, name))
    yield "api.audit", table(api.audit(store))
    yield "api.surveil", table(api.surveil(store))
    with viewer(store) as get:
        for day in days:
            for words in (["state"], ["state", "--seq", "90"], ["log", "--type", "trade", "--limit", "20"]):
                yield f"{' '.join(words)} {day}", run(*words, day, "--json", "--store", store)
            for check in ("verification", "audit"):
                yield f"/{day}/{check}", get(f"days/{day}/{check}")
            while (overview := get(f"days/{day}"))["read_to"] < overview["commands"]:
                time.sleep(0.1)
            yield f"/{day}", overview
            paths = [f"{name}?limit=1000" for name in LISTS]
            paths += [
                "moment?seq=5",
                "state?depth=3",
                "strategies",
                "participants",
                "tape?rule=P6",
                "tape?participant=MM1",
            ]
            paths += [f"chart?series={each['series']}" for each in get(f"days/{day}/series")["series"]]
            paths += [f"pip?order={quote(each['order'])}" for each in get(f"days/{day}/pips?limit=10")["pips"]]
            for path in paths:
                yield f"/{day}/{path}", get(f"days/{day}/{path}")
            for ref in some_orders(api, store, day):
                story = get(f"days/{day}/order?order={quote(ref)}")
                yield f"/{day}/order {ref}", story
                if ":" in ref and ":" not in (story.get("series") or ":"):
                    chart = get(f"days/{day}/chart?series={story['series']}&mark={quote(ref)}")
                    yield f"/{day}/marked {ref}", chart.get("marked")
            if "steps" in story:
                yield f"api.explain {day}", to_builtins(api.explain(store, ref, day))
        for path in ("days", "alerts?limit=1000", "participants", "reports", "types", "reports/day-summary"):
            yield f"/{path}", get(path)


def ask(folder, target):
    warnings.simplefilter("ignore")
    if not folder.exists():
        make_stores(folder)
    with TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(folder, Path(scratch, "stores")))
        stores = ("week.db", "v1-r1.db", "v1-r2.db", "v1-r2")
        answers = {f"{store}: {question}": answer for store in stores for question, answer in ask_store(store)}
    target.write_text(json.dumps(answers))


def losses(old, new, place):
    """What `old` has and `new` has not. A new key is no loss."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in (each for each in old if each not in UNSTEADY):
            yield from losses(old[key], new.get(key, "(gone)"), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from losses(*pair, f"{place}[{number}]")
    elif old != new:
        yield f"{place}\n    was {json.dumps(old)[:300]}\n    now {json.dumps(new)[:300]}"


def compare(old, new):
    old, new = (json.loads(each.read_text()) for each in (old, new))
    lost = list(losses(old, new, ""))
    print(*lost, f"{len(old):,} answers compared, with {len(lost):,} differences", sep="\n")
    sys.exit(bool(lost))


if __name__ == "__main__":
    {"ask": ask, "compare": compare}[sys.argv[1]](*(Path(each).resolve() for each in sys.argv[2:]))
