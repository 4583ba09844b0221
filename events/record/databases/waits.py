"""Says who is in the way when one of our PostgreSQL sessions has to wait.

PostgreSQL waits for a lock, or for a synchronous replica, without limit and without a word. The thread that waits
can say nothing, so another looks on. It asks the server only while a statement of ours seems to be stuck.
"""

import logging
import threading
import time
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Engine, text
from sqlalchemy.exc import SQLAlchemyError

from events.errors import StoreError

log = logging.getLogger("boxreplay")
LOOK_S = 0.4
# Any role may read these columns of another role's session.
_HOLDERS = text(
    "SELECT DISTINCT CAST(CAST(wanted.relation AS regclass) AS text), blocker, usename, application_name "
    "FROM pg_locks AS wanted CROSS JOIN unnest(pg_blocking_pids(wanted.pid)) AS blocker "
    "LEFT JOIN pg_stat_activity AS holder ON holder.pid = blocker "
    "WHERE wanted.pid = ANY(:ours) AND NOT wanted.granted ORDER BY 1, 2"
)
_FOR_REPLICA = text("SELECT count(*) FROM pg_stat_activity WHERE pid = ANY(:ours) AND wait_event = 'SyncRep'")
_REPLICA = "a commit is waiting for a synchronous replica; `synchronous_standby_names` says which"


def session_in_words(pid: int, role: str | None, application: str | None) -> str:
    known = ", ".join(part for part in (role and f"role {role}", application) if part)
    return f"PostgreSQL session {pid}" + (f" ({known})" if known else "") if pid else "a prepared transaction"


class Waits:
    """Watches the connections that it is given. Its thread ends when they have all been closed."""

    def __init__(self) -> None:
        self._sessions: WeakKeyDictionary[Any, int] = WeakKeyDictionary()
        self._guard, self._watching = threading.Lock(), False
        # What is being waited for at present, in words.
        self.now: list[str] = []
        self._said: list[str] = []

    def watch(self, engine: Engine, connection: Any, session: int) -> None:
        with self._guard:
            self._sessions[connection] = session
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._look_on, args=(engine,), name="waits", daemon=True).start()

    def _look_on(self, engine: Engine) -> None:
        found: list[str] = []
        before: set[int] = set()
        while (busy := self._busy()) is not None:
            earlier, found = found, self._ask(engine, busy & before) if busy & before else []
            # What is over by the next look is no news.
            self.now = [each for each in found if each in earlier]
            for each in self.now:
                if each not in self._said:
                    log.warning("%s", each)
            # Kept through a pause, so that a wait which is given up and begun again is told once.
            self._said, before = self.now or [each for each in self._said if each != _REPLICA], busy
            time.sleep(LOOK_S)

    def _busy(self) -> set[int] | None:
        with self._guard:
            live = {each: session for each, session in self._sessions.items() if not each.closed}
            if not live:
                self._watching, self.now = False, []
                return None
        return {session for each, session in live.items() if each.info.transaction_status.name == "ACTIVE"}

    def _ask(self, engine: Engine, sessions: set[int]) -> list[str]:
        ours = {"ours": list(sessions)}
        # Whoever is waiting will hear of a database that has gone.
        with suppress(SQLAlchemyError, StoreError), engine.connect() as connection:
            # What a session waits for is shown only to the role that logged on.
            connection.execute(text("SET LOCAL ROLE NONE"))
            return [
                f"waiting for a lock{f' on {table}' if table else ''}, behind {session_in_words(*holder)}"
                for table, *holder in connection.execute(_HOLDERS, ours)
            ] + [_REPLICA] * bool(connection.scalar(_FOR_REPLICA, ours))
        return []
