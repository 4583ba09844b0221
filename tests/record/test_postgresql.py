"""A PostgreSQL store keeps its promises whatever the server, the role or the URL says."""

import time

import pytest

from events.errors import StoreError
from events.record import schema
from events.record.databases.connecting import Database
from events.record.databases.lease import LeaderWatch
from events.record.store import open_store
from events.record.writer import open_writer
from tests.live.running import eventually
from tests.record.support import FIRST_DAY, as_file, connected, refused
from tests.support.postgres import PASSWORD


def with_settings(url, **settings):
    return f"{url}&options=" + "%20".join(f"-c{name}%3D{value}" for name, value in settings.items())


def test_the_lock_and_new_tables_go_with_the_store_and_not_with_the_search_path(postgres_url):
    engine = Database(postgres_url).engine(write=True)
    schema.upgrade(engine, "0001")
    engine.dispose()
    with connected(postgres_url) as sql:
        sql("CREATE SCHEMA other")
        with open_store(with_settings(postgres_url, search_path="other,public"), "write") as odd, open_writer(odd):
            assert "another writer" in refused("record", "--store", postgres_url, stdin=as_file(FIRST_DAY))
        assert sql("SELECT tablename FROM pg_tables WHERE schemaname = 'other'") == []


def test_a_writing_session_has_our_settings(postgres_url):
    timeouts = ["idle_session_timeout", "idle_in_transaction_session_timeout", "statement_timeout", "lock_timeout"]
    url = with_settings(
        postgres_url, default_transaction_isolation="serializable", **dict.fromkeys(timeouts, "9s")
    )
    with open_store(url, "create") as store, open_writer(store) as writer, writer.transaction() as connection:
        shown = [
            connection.exec_driver_sql(f"SHOW {name}").scalar() for name in [*timeouts, "transaction_isolation"]
        ]
        # Their values read as 0 on a Unix socket, so it is their source that shows that they were set.
        ours = "SELECT count(*) FROM pg_settings WHERE left(name, 4) = 'tcp_' AND source = 'session'"
        assert shown == ["0"] * 4 + ["read committed"] and connection.exec_driver_sql(ours).scalar() == 4
        assert store.engine.url.query["keepalives_idle"] == "10"


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf_8_is_refused_before_anything_is_made(postgres, encoding):
    postgres.execute(f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    url = postgres.url(encoding.lower())
    assert f"encoding {encoding}" in refused("record", "--store", url, stdin=as_file(FIRST_DAY))
    with connected(url) as sql:
        assert sql("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'") == [(0,)]


@pytest.mark.parametrize(
    "oddity",
    [
        "port=x",
        "port=1,2,3",
        "autocommit=on",
        "row_factory=x",
        "sslmode=a&sslmode=b",
        "connect_timeout=x",
        "options=%00",
    ],
)
def test_an_odd_url_is_refused_without_its_password(postgres_url, oddity):
    for command in ("days", "record"):
        said = refused(command, "--store", f"{postgres_url}&{oddity}", stdin=as_file(FIRST_DAY))
        assert PASSWORD not in said and "not a boxreplay store" not in said


def test_a_standby_ends_the_session_of_a_silent_leader_only(postgres_url, monkeypatch):
    with open_store(postgres_url, "create") as store:
        watch = LeaderWatch(store)
        assert watch.lock_is_free()
        with open_writer(store):
            for _ in range(10):
                assert not watch.lock_is_free(), "a writer with no lease may be silent"
                time.sleep(0.02)
        monkeypatch.setattr("events.record.databases.lease.Term.renew", lambda _: None)
        with open_writer(store, lease_s=0.1) as silent:
            eventually(watch.lock_is_free)
            with pytest.raises(StoreError), silent.transaction():
                pass


@pytest.mark.parametrize(
    ("default", "used"), [("local", "on"), ("remote_write", "on"), ("on", "on"), ("remote_apply", "remote_apply")]
)
def test_a_writer_sets_its_own_synchronous_commit_so_that_no_reload_changes_it(postgres_url, default, used):
    url = with_settings(postgres_url, synchronous_commit=default)
    with open_store(url, "create") as store, open_writer(store) as writer, writer.transaction() as connection:
        query = "SELECT setting, source FROM pg_settings WHERE name = 'synchronous_commit'"
        assert tuple(connection.exec_driver_sql(query).one()) == (used, "session")
