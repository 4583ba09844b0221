"""Each market maker's two-sided share of a class's open time, while it was appointed (D11; RC 2010-06).

Time is added up over the class's series, each from its listing. Shelved time is open time that is not two-sided.
A valid quote is a two-sided one that is also narrow enough, and large enough on both sides.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate, pairwise

from events.vocabulary.values import DAY_NS, format_price
from projections.output.result import Cell
from projections.reports.scope import Question, Rows, Scope, percent, seconds
from projections.sql.selecting import as_cents

QUOTING = (
    "day participant underlying series series_quoted open_seconds two_sided_seconds shelved_seconds "
    "two_sided_percent meets_threshold valid_seconds valid_percent valid_meets_threshold first_day last_day"
)
# Unconfirmed: believed to be BOX's limits, but no BOX source for them could be opened.
MAX_WIDTH, MIN_SIZE = 500, 10

# Starts and ends, in order and apart.
Periods = list[tuple[int, int]]
# A market maker and a class.
Appointment = tuple[str, str]


class _OpenClock:
    """A clock that runs only while there is a duty to quote."""

    def __init__(self, periods: Periods) -> None:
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
    days: list[str] = field(default_factory=list)
    listed: set[str] = field(default_factory=set)
    quoted: set[str] = field(default_factory=set)
    open_ns: int = 0
    two_sided_ns: int = 0
    shelved_ns: int = 0
    valid_ns: int = 0


def quoting(scopes: Iterable[Scope]) -> Rows:
    tallies: dict[Appointment, _Tally] = defaultdict(_Tally)
    question = Question()
    for scope in scopes:
        question, listings = scope.question, defaultdict[str, dict[str, int]](dict)
        for row in scope.rows(f"SELECT underlying, series, at_ns FROM series WHERE {scope.where(timed=False)}"):
            listings[row.underlying][row.series] = row.at_ns
        clocks = {key: clock for key, clock in _clocks(scope).items() if key[1] in listings}
        for (maker, underlying), clock in clocks.items():
            tally = tallies[maker, underlying]
            tally.days.append(scope.day)
            tally.listed.update(listings[underlying])
            tally.open_ns += sum(map(clock.after, listings[underlying].values()))
        _credit_quotes(scope, clocks, tallies)
        if not question.total:
            yield from ((scope.day, *key, *_figures(tallies.pop(key), question)) for key in sorted(tallies))
    yield from ((None, *key, *_figures(tallies[key], question)) for key in sorted(tallies))


def _figures(tally: _Tally, question: Question) -> tuple[Cell, ...]:
    def share(quoted_ns: int) -> tuple[Cell, Cell]:
        if question.threshold is None or not tally.open_ns:
            return percent(quoted_ns, tally.open_ns), None
        meets = Fraction(100 * quoted_ns, tally.open_ns) >= Fraction(question.threshold)
        return percent(quoted_ns, tally.open_ns), "yes" if meets else "no"

    return (
        len(tally.listed), len(tally.quoted), seconds(tally.open_ns), seconds(tally.two_sided_ns),
        seconds(tally.shelved_ns), *share(tally.two_sided_ns), seconds(tally.valid_ns), *share(tally.valid_ns),
        tally.days[0], tally.days[-1],
    )  # fmt: skip


def _overlap(these: Periods, those: Periods) -> Periods:
    """Each list is gone through once."""
    both, this, that = [], 0, 0
    while this < len(these) and that < len(those):
        start, end = max(these[this][0], those[that][0]), min(these[this][1], those[that][1])
        if start < end:
            both.append((start, end))
        if these[this][1] < those[that][1]:
            this += 1
        else:
            that += 1
    return both


def _periods(scope: Scope, table: str, only: str) -> dict[str, Periods]:
    periods = defaultdict(list)
    for underlying, start, end in scope.rows(
        f"SELECT underlying, at_ns, coalesce(ended_ns, :last_ns) FROM {table} WHERE day = :day AND {only} "
        "ORDER BY seq"
    ):
        periods[underlying].append((start, end))
    return periods


def _clocks(scope: Scope) -> dict[Appointment, _OpenClock]:
    """They run while the class is open and the firm is appointed, and only between the times asked for."""
    since, until = scope.filters.since, scope.filters.until
    asked = [(since or 0, DAY_NS if until is None else until)]
    due = {name: _overlap(each, asked) for name, each in _periods(scope, "phases", "phase = 'open'").items()}
    if scope.question.exclude_luld:
        scope.note("time in a limit or straddle state is left out")
        for name, states in _periods(scope, "luld_periods", "state IN ('limit', 'straddle')").items():
            between = [(before[1], after[0]) for before, after in pairwise([(0, 0), *states, (DAY_NS, DAY_NS)])]
            due[name] = _overlap(due.get(name, []), between)
    return {key: _OpenClock(_overlap(each, due.get(key[1], []))) for key, each in _appointed(scope).items()}


def _appointed(scope: Scope) -> dict[Appointment, Periods]:
    changes, periods = defaultdict(list), defaultdict(list)
    for maker, at, classes in scope.rows(
        f"SELECT participant, at_ns, appointments FROM participant_settings WHERE day = :day AND {_firms(scope)} "
        "ORDER BY seq"
    ):
        changes[maker].append((at, classes))
    for maker, each in changes.items():
        for (start, classes), (end, _) in pairwise([*each, (DAY_NS, "")]):
            for underlying in set(classes.split()):
                periods[maker, underlying].append((start, end))
    return periods


def _firms(scope: Scope) -> str:
    """The duty is the firm's, so a trader's filter keeps its firm. No account has a quote, or a duty."""
    conditions = [scope.among("participant", "participants"), *["1 = 0"] * bool(scope.filters.accounts)]
    if scope.filters.traders:
        of_traders = f"SELECT participant FROM connections WHERE day = :day AND {scope.among('trader', 'traders')}"
        conditions.append(f"participant IN ({of_traders})")
    return " AND ".join(conditions)


def _credit_quotes(
    scope: Scope, clocks: dict[Appointment, _OpenClock], tallies: dict[Appointment, _Tally]
) -> None:
    """A quote that turns two-sided is credited with all the open time to come, and gives it back if it stops."""
    question, traders = scope.question, scope.filters.traders
    max_width = MAX_WIDTH if question.max_width is None else question.max_width
    min_size = MIN_SIZE if question.min_size is None else question.min_size
    scope.note(
        f"a valid quote is at most {format_price(max_width)} wide, for at least {min_size} on each side. "
        "BOX's own limits are unconfirmed; --max-width and --min-size set others"
    )
    # For each firm and series, whether the quote is two-sided, has a side shelved, and is valid.
    standing: dict[tuple[str, str], tuple[int, int, int]] = {}
    is_valid = f"{as_cents('(ask - bid)')} <= :max_width AND bid_qty >= :min_size AND ask_qty >= :min_size"
    for maker, trader, underlying, series, at, two_sided, shelved, valid in scope.stream(
        "SELECT participant, trader, underlying, series, at_ns, two_sided, bid_shelved | ask_shelved, "
        f"CASE WHEN {is_valid} THEN two_sided ELSE 0 END FROM quotes "
        f"WHERE {scope.where(timed=False)} AND {_firms(scope)} ORDER BY seq, event_no",
        max_width=max_width,
        min_size=min_size,
    ):
        # Anyone may withdraw a quote, so a row alone makes nobody a market maker.
        clock = clocks.get((maker, underlying))
        now = (two_sided, shelved, valid) if not traders or trader in traders else (0, 0, 0)
        if clock is not None and (before := standing.get((maker, series), (0, 0, 0))) != now:
            tally, to_come = tallies[maker, underlying], clock.after(at)
            tally.two_sided_ns += (now[0] - before[0]) * to_come
            tally.shelved_ns += (now[1] - before[1]) * to_come
            tally.valid_ns += (now[2] - before[2]) * to_come
            tally.quoted.add(series)
            standing[maker, series] = now
