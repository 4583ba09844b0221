"""A PostgreSQL server of the tests' own, started from the programs that are installed on the machine.

It listens only on a Unix socket in a private folder, and asks for a password, so that every test which
prints a URL also shows whether the password leaks.
"""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

PASSWORD = "s3cret-pw"


class Server:
    def __init__(self, folder, binaries):
        self.folder, self.binaries = folder, binaries
        self._numbers = count(1)

    def url(self, database, user="postgres", password=PASSWORD):
        return f"postgresql://{user}:{password}@/{database}?host={self.folder}"

    def execute(self, sql):
        """As the superuser, outside any transaction. Returns the rows, if there are any."""
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    @contextmanager
    def database(self):
        """The URL of a fresh, empty database."""
        name = f"test{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def drop_connections(self):
        """Ends every session on a test database, as a network failure or a restart would."""
        self.execute("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname LIKE 'test%'")


@contextmanager
def running_server():
    pytest.importorskip("psycopg", reason="PostgreSQL needs the postgres extra")
    binaries = _binaries()
    if binaries is None or os.name != "posix":
        pytest.skip("no PostgreSQL server is on PATH or in /usr/lib/postgresql, or there are no Unix sockets")
    # Not under pytest's folder: a socket's path must be short, and the server's user must be able to reach it.
    with TemporaryDirectory(prefix="boxreplay-pg-", dir="/tmp") as name:
        folder = Path(name)
        account = _account(folder)
        server = Server(folder, binaries)
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        subprocess.run(
            [
                server.binaries / "initdb", "--pgdata=data", "--username=postgres", "--pwfile=password",
                "--auth=password", "--encoding=UTF8", "--locale=C", "--no-sync",
            ],
            check=True, stdout=subprocess.DEVNULL, cwd=folder, **account,
        )  # fmt: skip
        with open(folder / "log", "wb") as log:
            process = subprocess.Popen(
                [server.binaries / "postgres", "-D", "data", "-h", "", "-k", folder, "-F", "-c", "autovacuum=off"],
                stdout=log, stderr=log, cwd=folder, **account,
            )  # fmt: skip
        try:
            _wait_for(server, process)
            yield server
        finally:
            process.send_signal(signal.SIGQUIT)
            process.wait()


def _binaries():
    """Debian keeps the server's programs off PATH, in a folder for each version."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"), key=lambda path: float(path.parts[-3]))
    server = shutil.which("postgres") or (debian[-1] if debian else None)
    return server and Path(server).resolve().parent


def _account(folder):
    """PostgreSQL will not run as root."""
    if os.geteuid():
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _wait_for(server, process):
    import psycopg

    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        try:
            server.execute("SELECT 1")
            return
        except psycopg.OperationalError:
            time.sleep(0.05)
    raise RuntimeError(f"PostgreSQL did not start:\n{(server.folder / 'log').read_text()}")
