"""The price at which a position is valued, in half cents: the closing NBBO's midpoint, or else the last trade."""

from collections.abc import Iterable

from projections.reports.scope import Scope
from projections.sql.selecting import as_cents


class Marks:
    """It is shown the days in order. No filter but the days bears on a mark."""

    def __init__(self) -> None:
        self._last_listed: dict[str, Scope] = {}
        self._last_traded: dict[str, Scope] = {}

    def see(self, scope: Scope) -> None:
        def series_in(table: str, only: str = "1 = 1") -> Iterable[tuple[str, Scope]]:
            rows = scope.rows(f"SELECT DISTINCT series FROM {table} WHERE day = :day AND {only}")
            return ((row.series, scope) for row in rows)

        self._last_listed.update(series_in("series"))
        self._last_traded.update(series_in("trades", "status <> 'busted'"))

    def of(self, series: str) -> tuple[int, str]:
        """The doubled price in cents, and which it is. The series must have traded."""
        scope = self._last_listed[series]
        before_close, has_closed = scope.before_close(series)
        for bid, ask in scope.rows(
            f"SELECT {as_cents('nbb')}, {as_cents('nbo')} FROM nbbo WHERE day = :day AND series = :of "
            f"AND {before_close} ORDER BY seq DESC, event_no DESC LIMIT 1",
            of=series,
        ):
            if bid is not None and ask is not None and bid <= ask:
                return bid + ask, "closing_midpoint" if has_closed else "latest_midpoint"
        (last,) = self._last_traded[series].whole(
            "SELECT final_price_cents FROM trades WHERE day = :day AND series = :of AND status <> 'busted' "
            "ORDER BY seq DESC, event_no DESC LIMIT 1",
            of=series,
        )
        return 2 * last, "last_trade"
