"""Errors that are the user's to mend. The command line prints them without a traceback and exits 2."""


class BoxreplayError(Exception):
    """The base of every error that names a cause the user can act on."""

    exit_code = 2


class InputError(BoxreplayError):
    """Text that is not a command. `file`, `line` and `field` say where, as far as that is known."""

    def __init__(
        self, cause: str, *, file: str | None = None, line: int | None = None, field: str | None = None
    ) -> None:
        super().__init__(cause)
        self.cause, self.file, self.line, self.field = cause, file, line, field

    def __str__(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.field and f"field {self.field}")
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.cause}" if place else self.cause


class StoreError(BoxreplayError):
    """A store or bundle that cannot be opened, read or written as asked."""


class Unreadable(StoreError):
    """One day cannot be read, though the store can."""


class Damaged(Unreadable):
    """A day's rows are not such as could have been recorded. Readers stop there, and `verify` says why."""

    def __init__(self, day: str, cause: object, seq: int | None = None) -> None:
        super().__init__(day, cause, seq)
        self.day, self.cause, self.seq = day, str(cause)[:200], seq

    def __str__(self) -> str:
        where = "" if self.seq is None else f" at seq {self.seq}"
        return f"the record of {self.day} is damaged{where}: {self.cause}. Run `verify`"


class NotFound(BoxreplayError):
    """The record has no such day, seq, series or order."""


class NotHeld(StoreError, NotFound):
    """The same, where programs expect a StoreError."""
