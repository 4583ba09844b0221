"""A store behind PgBouncer."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.live.running import eventually
from tests.record.support import FIRST_DAY, HISTORY, as_file, connected, recorded, refused
from tests.support.cli import boxreplay
from tests.support.postgres import PASSWORD, account

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
pytestmark = pytest.mark.skipif(PGBOUNCER is None, reason="pgbouncer is not installed")


@contextmanager
def pooled(postgres, url, *settings):
    with TemporaryDirectory(prefix="boxreplay-pool-", dir="/tmp") as name:
        folder = Path(name)
        (folder / "users").write_text(f'"postgres" "{PASSWORD}"\n')
        lines = "[databases]", f"* = host={postgres.folder}", "[pgbouncer]", f"unix_socket_dir = {folder}"
        access = "listen_port = 5432", "auth_type = plain", "auth_file = users"
        (folder / "ini").write_text("\n".join([*lines, *access, *settings, ""]))
        with subprocess.Popen([PGBOUNCER, "--quiet", "ini"], cwd=folder, **account(folder)) as process:
            try:
                eventually((folder / ".s.PGSQL.5432").exists)
                yield url.replace(str(postgres.folder), name)
            finally:
                process.kill()


@pytest.mark.parametrize("setting", ["default_pool_size = 20", "default_pool_size = 1", "server_round_robin = 1"])
def test_transaction_mode_is_refused_for_writing_and_leaves_no_lock(postgres, postgres_url, setting):
    recorded(postgres_url, FIRST_DAY)
    with pooled(postgres, postgres_url, "pool_mode = transaction", setting) as url:
        for _ in range(3):
            assert "pooler in transaction mode" in refused("record", "--store", url, stdin=as_file(HISTORY))
            assert boxreplay("verify", "--store", url).returncode == 0
        with connected(postgres_url) as sql:
            assert sql("SELECT * FROM pg_locks WHERE locktype = 'advisory'") == []


def test_session_mode_is_taken(postgres, postgres_url):
    with pooled(postgres, postgres_url, "pool_mode = session") as url:
        assert boxreplay("record", "--store", url, stdin=as_file(HISTORY)).returncode == 0
