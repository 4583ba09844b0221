"""Sending days to a Dask cluster. Workers read the store or the bundles themselves, and send back results only."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar
from uuid import uuid4

from events.errors import BoxreplayError
from events.record.database import Database
from events.record.places import Place

T = TypeVar("T")
CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60


def on_cluster(address: str, work: Callable[[Place], T], places: Sequence[Place]) -> Iterator[T | BoxreplayError]:
    """In order. The scheduler itself gives a lost worker's days to another, up to its `allowed-failures`."""
    sent = [_from_anywhere(place) for place in places]
    with _connected(address) as client:
        # Dask would name a task by its arguments' hash, and answer a second run from the first one's results.
        run = uuid4().hex
        futures = [client.submit(work, place, key=f"boxreplay-{run}-{n}") for n, place in enumerate(sent)]
        for future, there, here in zip(futures, sent, places, strict=True):
            outcome = _outcome(future, address)
            if isinstance(outcome, BoxreplayError):
                outcome = BoxreplayError(str(outcome).replace(there.location, here.location))
            yield outcome


def _from_anywhere(place: Place) -> Place:
    """A worker has a working directory of its own."""
    path = Database(place.location).path
    return place if path is None else place._replace(location=os.path.abspath(path))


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


def _outcome(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return BoxreplayError("every worker that took this day died, perhaps for lack of memory")
    except Exception as error:
        if future.status != "error":
            raise BoxreplayError(f"lost the Dask scheduler at {address}") from None
        return BoxreplayError(f"the cluster failed with {error!r}; is this boxreplay installed on all of it?")
