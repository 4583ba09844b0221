"""Sending days to a Dask cluster. Workers read the store or the bundles themselves, and send back results only."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, TypeVar
from uuid import uuid4

from events.errors import BoxreplayError
from events.record.chain import RecordedDay
from events.record.databases.connecting import Database

T = TypeVar("T")
CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60


def on_cluster(
    address: str, work: Callable[[RecordedDay], T], days: Sequence[RecordedDay]
) -> Iterator[T | BoxreplayError]:
    """In order. The scheduler itself gives a lost worker's days to another, up to its `allowed-failures`."""
    sent = [_from_anywhere(day) for day in days]
    with _connected(address) as client:
        dumps = import_module("cloudpickle").dumps

        release, if_same_release = _release_checks()
        ours = release()
        for other in set(_releases_on(client, release)) - {ours}:
            raise _other_release(other, ours)
        # Dask would name a task by its arguments' hash, and answer a second run from the first one's results.
        run = uuid4().hex
        # Checked again with each day, since a worker may join later. It opens the task only if it passes.
        tasks = (dumps(partial(work, day)) for day in sent)
        futures = [
            client.submit(if_same_release, ours, task, key=f"boxreplay-{run}-{n}") for n, task in enumerate(tasks)
        ]
        for future, there, here in zip(futures, sent, days, strict=True):
            theirs, outcome = _outcome(future, address)
            if theirs not in (ours, None):
                raise _other_release(theirs, ours)
            if isinstance(outcome, BoxreplayError):
                outcome = BoxreplayError(str(outcome).replace(there.location, here.location))
            yield outcome


def _release_checks() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, object]]]:
    """Nested, so that they travel by value and run on a worker that has another boxreplay, or none."""

    def release() -> str:
        from hashlib import sha256
        from importlib.metadata import PackageNotFoundError, version
        from importlib.util import find_spec
        from pathlib import Path

        try:
            number, source = version("boxreplay"), sha256()
        except PackageNotFoundError:
            return "no boxreplay"
        # Two checkouts may share a version number and still replay differently.
        for package in ("events", "exchange", "projections"):
            found = find_spec(package)
            for path in sorted(Path(found.origin).parent.rglob("*.py")) if found and found.origin else ():
                source.update(path.read_bytes())
        return f"boxreplay {number} (source {source.hexdigest()[:12]})"

    def if_same_release(wanted: str, task: bytes) -> tuple[str, object]:
        found = release()
        return found, pickle.loads(task)() if found == wanted else None

    return release, if_same_release


def _releases_on(client: Any, release: Callable[[], str]) -> list[str]:
    try:
        return list(client.run(release).values())
    except Exception as error:
        raise BoxreplayError(
            f"cannot ask the Dask workers for their version ({error!r}); they need this Python and this Dask"
        ) from None


def _other_release(theirs: str, ours: str) -> BoxreplayError:
    return BoxreplayError(
        f"a Dask worker has {theirs}, and this is {ours}; install the same version on every worker"
    )


def _from_anywhere(day: RecordedDay) -> RecordedDay:
    """A worker has a working directory of its own."""
    path = Database(day.location).path
    return day if path is None else day._replace(location=os.path.abspath(path))


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise BoxreplayError("--scheduler needs the cluster extra: pip install '.[cluster]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BoxreplayError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError:
            raise BoxreplayError(
                f"the scheduler at {address} has had no worker for {WORKER_TIMEOUT_S} s"
            ) from None
        yield client


def _outcome(future: Any, address: str) -> tuple[str | None, Any]:
    """The worker's release, if it answered, and the day's result or error."""
    from distributed import KilledWorker

    try:
        theirs, outcome = future.result()
    except KilledWorker:
        return None, BoxreplayError("every worker that took this day died, perhaps for lack of memory")
    except Exception as error:
        if future.status != "error":
            raise BoxreplayError(f"lost the Dask scheduler at {address}") from None
        return None, BoxreplayError(f"the cluster failed with {error!r}")
    return theirs, outcome
