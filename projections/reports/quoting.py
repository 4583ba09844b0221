"""Each market maker's two-sided share of a class's open time (D11; RC 2010-06).

Time is added up over the class's series, each from its listing. Shelved time is open time that is not two-sided.
A valid quote is a two-sided one that is also narrow enough, and large enough on both sides.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate

from events.vocabulary.values import format_price
from projections.reports.scope import Rows, Scope, percent, seconds
from projections.sql.statements import as_cents

QUOTING = (
    "participant underlying series series_quoted open_seconds two_sided_seconds shelved_seconds two_sided_percent "
    "meets_threshold valid_seconds valid_percent valid_meets_threshold"
)
# Unconfirmed: believed to be BOX's limits, but no BOX source for them could be opened.
MAX_WIDTH, MIN_SIZE = 500, 10


class _OpenClock:
    """A clock that runs only while a class is open."""

    def __init__(self, periods: list[tuple[int, int]]) -> None:
        self._periods = periods
        self._starts = [start for start, _ in periods]
        self._before = list(accumulate((end - start for start, end in periods), initial=0))

    def read(self, at: int) -> int:
        number = bisect_right(self._starts, at) - 1
        if number < 0:
            return 0
        start, end = self._periods[number]
        return self._before[number] + min(at, end) - start

    def after(self, at: int) -> int:
        """The open time from `at` to the day's end."""
        return self._before[-1] - self.read(at)


@dataclass
class _Tally:
    two_sided_ns: int = 0
    shelved_ns: int = 0
    valid_ns: int = 0
    # For each series, whether the quote is two-sided, has a side shelved, and is valid.
    standing: dict[str, tuple[int, int, int]] = field(default_factory=dict)


def quoting(scope: Scope) -> Rows:
    clocks, listings = _clocks(scope), defaultdict(list)
    listed = f"SELECT underlying, at_ns FROM series WHERE {scope.where(timed=False)}"
    for underlying, listed_ns in scope.rows(listed):
        listings[underlying].append(listed_ns)
    for (maker, underlying), tally in sorted(_tallies(scope, clocks).items()):
        if underlying not in listings:
            continue
        open_ns = sum(map(clocks[underlying].after, listings[underlying]))
        yield (
            maker, underlying, len(listings[underlying]), len(tally.standing), seconds(open_ns),
            seconds(tally.two_sided_ns), seconds(tally.shelved_ns), percent(tally.two_sided_ns, open_ns),
            _meets(scope, tally.two_sided_ns, open_ns), seconds(tally.valid_ns), percent(tally.valid_ns, open_ns),
            _meets(scope, tally.valid_ns, open_ns),
        )  # fmt: skip


def _meets(scope: Scope, quoted_ns: int, open_ns: int) -> str | None:
    threshold = scope.question.threshold
    if threshold is None or not open_ns:
        return None
    return "yes" if Fraction(100 * quoted_ns, open_ns) >= Fraction(threshold) else "no"


def _clocks(scope: Scope) -> dict[str, _OpenClock]:
    """They run only between the times asked for."""
    periods: dict[str, list[tuple[int, int]]] = {}
    since, until = scope.filters.since or 0, scope.filters.until
    for row in scope.rows(f"SELECT * FROM phases WHERE {scope.where(timed=False, has='underlying')} ORDER BY seq"):
        opened = periods.setdefault(row.underlying, [])
        end = scope.last_ns if row.ended_ns is None else row.ended_ns
        start, end = max(row.at_ns, since), end if until is None else min(end, until)
        if row.phase == "open" and start <= end:
            opened.append((start, end))
    return {underlying: _OpenClock(each) for underlying, each in periods.items()}


def _tallies(scope: Scope, clocks: dict[str, _OpenClock]) -> dict[tuple[str, str], _Tally]:
    """A quote that turns two-sided is credited with all the open time to come, and gives it back if it stops."""
    question, traders = scope.question, scope.filters.traders
    max_width = MAX_WIDTH if question.max_width is None else question.max_width
    min_size = MIN_SIZE if question.min_size is None else question.min_size
    scope.note(
        f"a valid quote is at most {format_price(max_width)} wide, for at least {min_size} on each side. "
        "BOX's own limits are unconfirmed; --max-width and --min-size set others"
    )
    # The obligation is the firm's, so a trader's filter keeps its firm, and credits only that trader's quotes.
    of_firm = scope.among("participant", "participants")
    if traders:
        of_firm += (
            " AND participant IN (SELECT participant FROM connections "
            f"WHERE day = :day AND {scope.among('trader', 'traders')})"
        )
    where = f"{scope.where(timed=False, has='underlying')} AND {of_firm}"
    appointed = scope.rows(f"SELECT participant, underlying FROM appointments WHERE {where}")
    tallies = {(maker, underlying): _Tally() for maker, underlying in appointed}
    is_valid = f"{as_cents('(ask - bid)')} <= :max_width AND bid_qty >= :min_size AND ask_qty >= :min_size"
    for maker, trader, underlying, series, at, two_sided, shelved, valid in scope.stream(
        "SELECT participant, trader, underlying, series, at_ns, two_sided, bid_shelved | ask_shelved, "
        f"CASE WHEN {is_valid} THEN two_sided ELSE 0 END FROM quotes "
        f"WHERE {scope.where(timed=False)} AND {of_firm} ORDER BY seq, event_no",
        max_width=max_width,
        min_size=min_size,
    ):
        # Anyone may withdraw a quote, so a row alone makes nobody a market maker.
        tally = tallies.get((maker, underlying))
        now = (two_sided, shelved, valid) if not traders or trader in traders else (0, 0, 0)
        if tally is not None and (before := tally.standing.get(series, (0, 0, 0))) != now:
            to_come = clocks[underlying].after(at)
            tally.two_sided_ns += (now[0] - before[0]) * to_come
            tally.shelved_ns += (now[1] - before[1]) * to_come
            tally.valid_ns += (now[2] - before[2]) * to_come
            tally.standing[series] = now
    return tallies
