"""Taking up a changed configuration while the server runs."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

from events.errors import BoxreplayError
from events.record.bundles.seals import read_private_key
from exchange.live.config import Config
from exchange.live.monitoring import Problem

log = logging.getLogger("boxreplay")
# Ports, sockets, the lease and the clock were made from these, and clients' sessions are named by the CompID.
_FIXED = ("store", "comp_id", "token", "lease_seconds", "listen", "limits")
_FIXED_IN_SCHEDULE = ("timezone", "date")


class Reloader:
    def __init__(self, config: Config, read: Callable[[], Config], *takers: Callable[[Config], None]) -> None:
        self._config, self._read, self._takers = config, read, takers
        self._problems: list[Problem] = []
        self._certificate = _certificate_of(config)
        self.asked = asyncio.Event()

    def problems(self) -> list[Problem]:
        return self._problems

    async def run(self) -> None:
        while True:
            await self.asked.wait()
            self.asked.clear()
            try:
                # In a thread, so that trading goes on while a long file is checked.
                self._config, self._problems = await asyncio.to_thread(self._prepare)
            except (BoxreplayError, OSError) as error:
                place = getattr(error, "file", None) or "the configuration"
                text = f"{place} could not be reloaded, so nothing has changed"
                self._problems = [Problem("config", text, str(error).removeprefix(place).lstrip(":, "))]
                continue
            for take in self._takers:
                take(self._config)
            log.warning("the configuration has been reloaded")

    def _prepare(self) -> tuple[Config, list[Problem]]:
        running, wanted = self._config, self._read()
        # As a file is that was caught while being saved. To obey it would log everybody out.
        if not (wanted.series or wanted.participants):
            raise BoxreplayError("it has no series and no participants")
        if wanted.seal_key is not None:
            read_private_key(wanted.seal_key)
        kept, kept_times = (
            _differing(running, wanted, _FIXED),
            _differing(running.schedule, wanted.schedule, _FIXED_IN_SCHEDULE),
        )
        config = wanted.model_copy(update=kept | {"schedule": wanted.schedule.model_copy(update=kept_times)})
        # The file was judged by its own host, which may not be the one that we go on listening on.
        if lack := config.lack_of_guards():
            raise BoxreplayError(lack)
        keys = [name for name, value in kept.items() for name in _keys(name, value, getattr(wanted, name))]
        keys += [f"schedule.{name}" for name in kept_times]
        # A certificate is usually renewed in its place.
        if "listen.certificate" not in keys and _certificate_of(wanted) != self._certificate:
            keys.append("listen.certificate")
        problems = [Problem("config", f"the configuration's change to {key} needs a restart") for key in keys]
        _warn_of_changed_series(running, wanted)
        return config, problems


def _certificate_of(config: Config) -> bytes | None:
    path = config.listen.certificate
    return path.read_bytes() if path is not None and path.is_file() else None


def _differing(running: object, wanted: object, names: tuple[str, ...]) -> dict[str, Any]:
    """The running values of those that differ."""
    return {name: getattr(running, name) for name in names if getattr(running, name) != getattr(wanted, name)}


def _keys(name: str, running: Any, wanted: Any) -> list[str]:
    inner = tuple(getattr(type(running), "model_fields", ()))
    return [f"{name}.{key}" for key in _differing(running, wanted, inner)] or [name]


def _warn_of_changed_series(running: Config, wanted: Config) -> None:
    listings = {each.series: each for each in wanted.series}
    if changed := [each.series for each in running.series if listings.get(each.series) != each]:
        log.warning(
            "a listed series keeps its terms until it expires; %d were changed or removed, such as %s",
            len(changed),
            changed[0],
        )
