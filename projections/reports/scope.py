"""What a report is asked about, and the arithmetic that reports share. It is all on whole numbers."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, text

from events.support.text import Note
from events.vocabulary.values import SECOND_NS, format_time
from projections.filters import Filters
from projections.output.result import Cell

Rows = Iterator[Sequence[Cell]]
# SQL for a participant that took part, and SQL for its trader.
Party = tuple[str, str]


class Question(NamedTuple):
    """All but the filters belong to the reports that name them as options.

    `threshold` is a percentage and `max_width` is in cents. None takes the report's default.
    """

    filters: Filters = Filters()
    order: str | None = None
    threshold: Decimal | None = None
    max_width: int | None = None
    min_size: int | None = None
    horizon_s: int | None = None


def entered(column: str, ref: str, by: str = "<=") -> str:
    """SQL for a column of the event that entered an order: on this day or, if it was carried, an earlier one.

    `by` is `<` to pass over this day, on which a new order may have the id of one that expired overnight.
    """
    return (
        f"(SELECT entry.{column} FROM order_events entry WHERE entry.order_ref = {ref} AND entry.day {by} :day "
        "AND entry.day >= :linked_from AND entry.event = 'order_accepted' "
        "ORDER BY entry.day DESC, entry.seq DESC LIMIT 1)"
    )


def owner(table: str) -> Party:
    """The owner of a row's `order_ref`, in a table that does not itself name the trader."""
    return "participant", entered("trader", f"{table}.order_ref")


def trader_of_side(side: str) -> str:
    """A day's tables are made from that day alone, so they lack the trader of an order that was carried."""
    carried = "SELECT order_ref FROM orders WHERE day = :day AND carried = 1"
    return (
        f"CASE WHEN {side}_trader IS NULL AND {side}_order IN ({carried}) "
        f"THEN {entered('trader', f'{side}_order')} ELSE {side}_trader END"
    )


SENDER: Party = ("participant", "trader")
BUYER: Party = ("buyer", trader_of_side("buy"))
SELLER: Party = ("seller", trader_of_side("sell"))


class Scope:
    """One day of a report. Its SQL may name `:day`, and use the conditions that `where` makes."""

    def __init__(
        self, connection: Connection, question: Question, position: Any, linked_from: str, notes: list[Note]
    ) -> None:
        """No day is missing from `linked_from` to this one."""
        self._connection, self.question, self.filters = connection, question, question.filters
        self._notes = notes
        self.day: str = position.day
        # Of the day's last command, where whatever has not ended is taken to end.
        self.last_seq: int = position.seq
        self.last_ns: int = position.at_ns
        self._values: dict[str, object] = {"day": self.day, "linked_from": linked_from}

    def note(self, sentence: str) -> None:
        self._notes.append(Note(sentence, "note"))

    def where(self, *parties: Party, timed: bool = True, has: str = "series underlying") -> str:
        """The filters as a condition on a table. One of `parties` must be the participant and trader wanted.

        `has` says which of the columns `series`, `strategy` and `underlying` the table has.
        """
        conditions, wanted, columns = ["day = :day"], self.filters, has.split()
        if timed:
            for name, test, at in (("since", ">=", wanted.since), ("until", "<=", wanted.until)):
                if at is not None:
                    self._values[name] = format_time(at)
                    conditions.append(f"at {test} :{name}")
        if wanted.classes:
            of_class = self.among("underlying", "classes")
            conditions.append(of_class if "underlying" in columns else _in_series(columns[0], of_class))
        if wanted.series:
            of_series = self.among("series", "series")
            classes = f"underlying IN (SELECT underlying FROM series WHERE day = :day AND {of_series})"
            conditions.append(classes if columns == ["underlying"] else _in_series(columns[0], of_series))
        if parties and (wanted.participants or wanted.traders):
            each = (
                f"{self.among(firm, 'participants')} AND {self.among(who, 'traders')}" for firm, who in parties
            )
            conditions.append(f"({' OR '.join(each)})")
        return " AND ".join(conditions)

    def among(self, sql: str, kind: str) -> str:
        """The condition that a value is among the filters' `participants`, `traders`, `classes` or `series`."""
        names = {f"{kind}_{number}": name for number, name in enumerate(getattr(self.filters, kind))}
        self._values |= names
        return f"{sql} IN ({', '.join(f':{name}' for name in names)})" if names else "1 = 1"

    def rows(self, sql: str, **values: object) -> list[Any]:
        return list(self._connection.execute(text(sql), self._values | values))

    def stream(self, sql: str, **values: object) -> Iterator[Any]:
        options = {"yield_per": 2000}
        yield from self._connection.execute(text(sql), self._values | values, execution_options=options)

    def whole(self, sql: str, **values: object) -> list[int]:
        """One row of counts and sums. The sum of no rows is 0."""
        return [int(value or 0) for value in self.rows(sql, **values)[0]]


def _in_series(column: str, condition: str) -> str:
    """A strategy is within a series, or a class, if one of its legs is."""
    return (
        f"{column} IN (SELECT series FROM series WHERE day = :day AND {condition} "
        f"UNION SELECT strategy FROM complex_legs WHERE day = :day AND {condition})"
    )


def count_where(condition: str) -> str:
    return f"count(*) FILTER (WHERE {condition})"


def ratio(part: int, whole: int, places: int) -> Decimal | None:
    """Rounded half away from zero; None where there is no whole."""
    if not whole:
        return None
    size = (2 * abs(part) * 10**places + whole) // (2 * whole)
    return Decimal(-size if part < 0 else size).scaleb(-places)


def percent(part: int, whole: int) -> Decimal | None:
    return ratio(100 * part, whole, 2)


def seconds(nanoseconds: int) -> Decimal | None:
    return ratio(nanoseconds, SECOND_NS, 3)


def dollars(cents: int | None) -> Decimal | None:
    return None if cents is None else Decimal(cents).scaleb(-2)
