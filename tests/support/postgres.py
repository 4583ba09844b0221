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
        self._process = None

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

    def run(self, program, *arguments):
        """One of PostgreSQL's programs, in the server's folder and as its user."""
        command = [self.binaries / program, *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=self.folder, **account(self.folder))

    def start(self):
        command = [self.binaries / "postgres", "-D", "data", "-h", "", "-k", self.folder, "-F"]
        with open(self.folder / "log", "ab") as log:
            self._process = subprocess.Popen(
                [*command, "-c", "autovacuum=off"], stdout=log, stderr=log, cwd=self.folder, **account(self.folder)
            )
        _wait_for(self, self._process)

    def crash(self):
        if self._process is not None:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait()

    def set(self, name, value):
        """For the whole server, by a reload. It returns once new sessions have the value."""
        self.execute(f"ALTER SYSTEM SET {name} = '{value}'")
        self.execute("SELECT pg_reload_conf()")
        while self.execute(f"SHOW {name}") != [(value,)]:
            time.sleep(0.02)

    def drop_connections(self):
        """Ends every session on a test database, as a network failure or a restart would."""
        self.execute("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname LIKE 'test%'")


@contextmanager
def running_server(primary=None):
    """With `primary`, it is a streaming replica of that server."""
    pytest.importorskip("psycopg", reason="PostgreSQL needs the postgres extra")
    binaries = _binaries()
    if binaries is None or os.name != "posix":
        pytest.skip("no PostgreSQL server is on PATH or in /usr/lib/postgresql, or there are no Unix sockets")
    # Not under pytest's folder: a socket's path must be short, and the server's user must be able to reach it.
    with TemporaryDirectory(prefix="boxreplay-pg-", dir="/tmp") as name:
        folder = Path(name)
        server = Server(folder, binaries)
        if primary is None:
            (folder / "password").write_text(PASSWORD)
            (folder / "password").chmod(0o644)
            access = "--username=postgres", "--pwfile=password", "--auth=password"
            server.run("initdb", "--pgdata=data", *access, "--encoding=UTF8", "--locale=C", "--no-sync")
        else:
            source = f"--dbname={primary.url('postgres')}"
            server.run(
                "pg_basebackup", "--pgdata=data", source, "--write-recovery-conf", "-c", "fast", "--no-sync"
            )
        try:
            server.start()
            yield server
        finally:
            server.crash()


def _binaries():
    """Debian keeps the server's programs off PATH, in a folder for each version."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"), key=lambda path: float(path.parts[-3]))
    server = shutil.which("postgres") or (debian[-1] if debian else None)
    return server and Path(server).resolve().parent


def account(folder):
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
