"""Alerts from a day that is still being written."""

import time
from collections.abc import Iterable, Iterator

from events.record.following import Page
from events.support.text import Note
from events.vocabulary.values import SECOND_NS
from projections.filters import Filters
from projections.surveillance.alerts import Alert
from projections.surveillance.days import Watch, is_kept
from projections.surveillance.settings import Settings


def alerts_as_they_come(
    pages: Iterable[Page | None], filters: Filters, settings: Settings
) -> Iterator[Alert | Note]:
    """Each alert once, as soon as its episode meets the definition; and notes, with word of how it is going.

    An episode that then goes on keeps its `alert_id`, and is not given again. None stands for an idle moment.
    """
    watch: Watch | None = None
    given: set[str] = set()
    read_at, is_settled, has_caught_up = 0, True, False

    def new(alerts: list[Alert]) -> Iterator[Alert]:
        for alert in sorted(alerts, key=lambda alert: alert.seq):
            if alert.alert_id not in given and filters.span.has(alert.day) and is_kept(alert, filters):
                given.add(alert.alert_id)
                yield alert

    for page in pages:
        if page is not None:
            day = page.header.day
            if watch is None or watch.market.day != day:
                yield from new([] if watch is None else watch.unfinished())
                watch, has_caught_up = Watch(day, settings), False
                given.clear()
            watch.market.follow(page.entries())
            read_at, is_settled = time.monotonic_ns(), False
            yield from new(watch.take_alerts())
        elif watch is not None and not is_settled:
            # No command moves the exchange's clock in a quiet market, yet a burst's second must run out.
            quiet_ns = time.monotonic_ns() - read_at
            is_settled = quiet_ns > SECOND_NS
            yield from new(watch.unfinished(watch.market.now + quiet_ns))
            if not has_caught_up:
                has_caught_up = True
                yield Note(f"Following {watch.market.day} from seq {watch.market.seq:,}. Ctrl-C stops.")
                yield from (Note(f"so far, {each}", "warning") for each in filters.unmatched(watch.names()))
