"""Small recorded histories, and the means of someone who holds the database and wants to change them."""

import json
import os
import sqlite3
import zipfile
from contextlib import closing, contextmanager
from hashlib import sha256

from events.vocabulary.text import to_line
from tests.support import stores
from tests.support.cli import boxreplay
from tests.support.days import commands, day

MONDAY, TUESDAY, WEDNESDAY = DAYS = "2013-04-15", "2013-04-16", "2013-04-17"
FIRST_DAY = day("""
    new_order 1 bd1 keep sell 20 2.10 duration=gtc
    new_order 2 ofp é"<b> buy 5 2.10 account=customer
    close_market 9
""")


def later_day(date):
    """Eight commands. Seq 5 trades 3 at 2.10 with Monday's GTC order, and seq 6 is rejected."""
    return commands(f"""
        start_day 0 {date}
        connect 0 ofp OFP
        open_class 0 XYZ
        new_order 1 ofp low buy 1 2.00
        new_order 2 ofp lift buy 3 2.10
        new_order 3 ofp odd buy 1 2.03
        cancel_order 4 ofp low
        close_market 9
    """)


HISTORY = FIRST_DAY + later_day(TUESDAY) + later_day(WEDNESDAY)
RECORD_TABLES = ("days", "records", "heads", "checkpoints", "seals")


def as_file(history):
    return b"".join(map(to_line, history))


def recorded(location, history=HISTORY):
    return stores.recorded(location, history)


def succeed(*args, **options):
    done = boxreplay(*args, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def refused(*args, **options):
    """What a command says that must exit 2 with one error."""
    done = boxreplay(*args, **options)
    assert done.returncode == 2, done.stdout + done.stderr
    assert [line[:7] for line in done.stderr.splitlines() if not line.startswith("warning: ")] == ["error: "]
    return done.stderr


def verified(*args):
    """Each day's entry in `verify --json`, by date, having checked the exit code against them."""
    done = boxreplay("verify", "--json", *args)
    result = json.loads(done.stdout)
    assert result["ok"] == all(each["ok"] for each in result["days"])
    assert done.returncode == (0 if result["ok"] else 1), done.stderr
    return {each["date"]: each for each in result["days"]}


def wherever_read(day):
    """A day's entry, less what differs between a store and a bundle: only a store has projection tables."""
    not_proved = [each for each in day["not_proved"] if "projection" not in each]
    return day | {"bundle": None, "tables": None, "not_proved": not_proved}


def faults(*args):
    """The kind of fault and the first bad seq of each day that fails."""
    return {date: (d["fault"]["kind"], d["first_bad_seq"]) for date, d in verified(*args).items() if not d["ok"]}


@contextmanager
def connected(location):
    """Yields a function that runs SQL with `?` marks through the plain driver, and returns any rows."""
    if "://" in str(location):
        import psycopg

        connection, mark = psycopg.connect(location, autocommit=True), "%s"
    else:
        connection, mark = sqlite3.connect(location, isolation_level=None), "?"
        connection.execute("PRAGMA synchronous=OFF")

    def run(statement, *parameters):
        cursor = connection.execute(statement.replace("?", mark), parameters)
        return cursor.fetchall() if cursor.description else None

    with closing(connection):
        yield run


@contextmanager
def unguarded(location):
    """Like `connected`, with the triggers out of the way."""
    with connected(location) as sql:
        if "://" in str(location):
            sql("SET session_replication_role = replica")
        else:
            for (name,) in sql("SELECT name FROM sqlite_master WHERE type = 'trigger'"):
                sql(f"DROP TRIGGER {name}")
        yield sql


def dump(location):
    with connected(location) as sql:
        return {table: sql(f"SELECT * FROM {table} ORDER BY 1, 2") for table in RECORD_TABLES}


def digest(*parts):
    return sha256("\n".join(map(str, parts)).encode()).hexdigest()


def rechain(sql, date):
    """Hashes a day anew, by docs/reference/record.md, and moves its head to its last row."""
    (header,) = sql(
        "SELECT format_version, engine_revision, day, coalesce(previous_day, ''), previous_hash, rules, "
        "opening_state FROM days WHERE day = ?",
        date,
    )
    previous = digest("boxreplay", *header)
    sql("UPDATE days SET hash = ? WHERE day = ?", previous, date)
    for row in sql("SELECT seq, at, command, events FROM records WHERE day = ? ORDER BY seq", date):
        previous = digest(previous, date, *row)
        sql("UPDATE records SET hash = ? WHERE day = ? AND seq = ?", previous, date, row[0])
    sql("UPDATE heads SET seq = ?, hash = ? WHERE day = ?", row[0], previous, date)


def members_of(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(path, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return path


def in_child(work):
    """Forks, which spares each child the imports. Returns its exit code, or minus the signal that ended it."""
    if (pid := os.fork()) == 0:
        code = 99
        try:
            code = work() or 0
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
