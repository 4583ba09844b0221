"""Alerts from a day that is still being written."""

import time
from collections.abc import Iterable, Iterator

from events.record.following import Page
from events.vocabulary.values import SECOND_NS
from projections.narrowing import Narrowing
from projections.surveillance.alerts import Alert
from projections.surveillance.days import END_OF_TIME, is_kept, names_in
from projections.surveillance.settings import Settings
from projections.surveillance.tracker import Tracker


def alerts_as_they_come(
    pages: Iterable[Page | None], narrowing: Narrowing, settings: Settings
) -> Iterator[Alert | str]:
    """Each alert once, as soon as its episode meets the definition; and, as text, word of how it is going.

    An episode that then goes on keeps its `alert_id`, and is not given again. None stands for an idle moment.
    """
    tracker: Tracker | None = None
    given: set[str] = set()
    read_at, is_settled, has_caught_up = 0, True, False

    def new(alerts: list[Alert]) -> Iterator[Alert]:
        for alert in sorted(alerts, key=lambda alert: alert.seq):
            if alert.alert_id not in given and narrowing.has_day(alert.day) and is_kept(alert, narrowing):
                given.add(alert.alert_id)
                yield alert

    for page in pages:
        if page is not None:
            day = page.header.day
            if tracker is None or tracker.day != day:
                yield from new([] if tracker is None else tracker.unfinished(END_OF_TIME))
                tracker, has_caught_up = Tracker(day, settings.watch(day)), False
                given.clear()
            tracker.follow(page.entries())
            read_at, is_settled = time.monotonic_ns(), False
            yield from new(tracker.take_alerts())
        elif tracker is not None and not is_settled:
            # No command moves the exchange's clock in a quiet market, yet a burst's second must run out.
            quiet_ns = time.monotonic_ns() - read_at
            is_settled = quiet_ns > SECOND_NS
            yield from new(tracker.unfinished(tracker.now + quiet_ns))
            if not has_caught_up:
                has_caught_up = True
                yield f"Following {tracker.day} from seq {tracker.seq:,}. Ctrl-C stops."
                yield from (f"warning: so far, {each}" for each in narrowing.unmatched(names_in(tracker)))
