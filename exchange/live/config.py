"""The configuration file of `serve`."""

import datetime
import os
from collections import Counter
from collections.abc import Callable
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from msgspec import UNSET
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    FailFast,
    Field,
    InstanceOf,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from events.errors import InputError
from events.input.parse import parse_command
from events.input.toml_text import read_toml
from events.input.words import parse_name
from events.vocabulary.commands import ListSeries, SetParticipant
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE, RuleOverrides
from exchange.core.phases import MAX_MULTIPLIER

MAX_FILE_BYTES = 8_000_000
MIN_TOKEN_CHARACTERS = 16
LATEST_DIALECT = 2
LAST_DATE = datetime.date(2099, 12, 31)
DEMO_DATE = datetime.date(2013, 4, 15)
# Two, so that there is a spread to trade.
DEMO_SERIES = ("XYZ130518C00050000", "XYZ130518C00052500")
_IN_TOML_TERMS = {
    "extra_forbidden": "no such key",
    "tuple_type": "expected an array; an array of tables is written [[name]]",
    "dict_type": "expected a table, such as { 2013-07-03 = 13:00:00 }",
    "model_type": "expected one table, written [name]",
}


def _read_with(parse: Callable[[Any], object]) -> BeforeValidator:
    """The readers of command files check these values too, so that both take the same spellings."""

    def validate(value: object) -> object:
        try:
            return parse(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


def _command(kind: str, fields: object) -> Any:
    if not isinstance(fields, dict):
        raise InputError("expected a table")
    return parse_command({**fields, "type": kind, "at": "00:00:00"})


def _listing(fields: object) -> ListSeries:
    """The reducer would reject these, and the day would open without its series."""
    listing: ListSeries = _command("list_series", fields)
    if (listing.previous_close or 0) < 0:
        raise InputError("expected a price that is not negative", field="previous_close")
    if listing.multiplier is not UNSET and not 1 <= listing.multiplier <= MAX_MULTIPLIER:
        raise InputError(f"expected 1 to {MAX_MULTIPLIER:,} shares", field="multiplier")
    return listing


def _no_number(example: str) -> BeforeValidator:
    """pydantic would take a number for a count of seconds."""

    def validate(value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError(f"expected the form {example}, not a number")
        return value

    return BeforeValidator(validate)


def _secret(value: object) -> object:
    """Text, or a table that names the environment variable which holds it."""
    if isinstance(value, dict) and list(value) == ["env"]:
        if not os.environ.get(str(value["env"])):
            raise ValueError(f"the environment variable {value['env']} is not set")
        value = os.environ[str(value["env"])]
    if not isinstance(value, str) or not value or not (value.isascii() and value.isprintable()):
        raise ValueError('expected printable ASCII text, or { env = "NAME" }')
    return value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    return Path(info.context or "", os.path.expanduser(path))


Name = Annotated[str, _read_with(parse_name)]
Secret = Annotated[SecretStr, BeforeValidator(_secret)]
File = Annotated[Path, AfterValidator(_beside_the_file)]
Port = Annotated[int, Field(ge=0, le=65535, strict=True)]
Positive = Annotated[int, Field(gt=0, strict=True)]
Dialect = Annotated[int, Field(ge=1, le=LATEST_DIALECT, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=3600)]
Time = Annotated[datetime.time, _no_number("09:30:00")]
Date = Annotated[datetime.date, _no_number("2013-04-15")]
Series = Annotated[InstanceOf[ListSeries], _read_with(_listing)]
Participant = Annotated[InstanceOf[SetParticipant], _read_with(lambda fields: _command("set_participant", fields))]
Rules = Annotated[
    InstanceOf[RuleOverrides],
    _read_with(
        lambda fields: _command("start_day", {"date": DEMO_DATE, "rules": fields}).rules or RuleOverrides()
    ),
]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Listen(_Table):
    """A port that is left out is the usual one if that is free, and otherwise any."""

    host: str = "127.0.0.1"
    fix_port: Port | None = None
    http_port: Port | None = None
    viewer_port: Port | None = None
    certificate: File | None = None
    private_key: File | None = None

    @field_validator("host")
    @classmethod
    def _is_an_address(cls, host: str) -> str:
        # A name could resolve to anything, and then nobody could tell whether credentials are needed.
        return "127.0.0.1" if host == "localhost" else str(ip_address(host))

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.private_key and not self.certificate:
            raise ValueError("private_key needs its certificate")
        return self

    @property
    def is_loopback(self) -> bool:
        return ip_address(self.host).is_loopback


class Limits(_Table):
    message_bytes: Annotated[int, Field(ge=512, le=65_536)] = 16_384
    messages_per_second: Positive = 5000
    flood_messages: Positive = 50_000
    fix_connections: Positive = 128
    logon_seconds: Seconds = 5
    failed_logons_per_minute: Positive = 10
    unread_bytes: Positive = 1_048_576
    unread_seconds: Seconds = 5
    http_body_bytes: Positive = 16_384
    http_connections: Positive = 128
    public_requests_per_second: Positive = 100
    subscribers: Positive = 32
    fence_seconds: Seconds = 10


class Schedule(_Table):
    timezone: str = "America/New_York"
    start: Time = datetime.time(7)
    open: Time = datetime.time(9, 30)
    close: Time = datetime.time(16)
    # A sealed day takes no more corrections. By default it is sealed as soon as it is over.
    seal: Time | None = None
    weekdays: Annotated[
        tuple[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], ...], Field(min_length=1)
    ] = ("mon", "tue", "wed", "thu", "fri")
    holidays: tuple[Date, ...] = ()
    early_closes: dict[Date, Time] = {}
    # With a date the clock is simulated: it begins at `start` on that day.
    date: Date | None = None

    @field_validator("date")
    @classmethod
    def _is_supported(cls, date: datetime.date | None) -> datetime.date | None:
        if date is not None and not FIRST_SUPPORTED_DATE <= date <= LAST_DATE:
            raise ValueError(f"expected {FIRST_SUPPORTED_DATE} to {LAST_DATE}")
        return date

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        times = self.start, self.open, self.close, self.seal, *self.early_closes.values()
        if any(each and each.tzinfo for each in times):
            raise ValueError("times take no offset: they are in `timezone`")
        if not self.start <= self.open < self.close:
            raise ValueError("start must not be after open, and open must be before close")
        for day, close in self.early_closes.items():
            if not self.open < close <= self.close:
                raise ValueError(f"early_closes: that of {day} must be after open, and not after close")
        if self.seal is not None and self.seal < self.close:
            raise ValueError("seal must not be before close")
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"this system has no time zone {self.timezone!r}; the tzdata package has all"
            ) from None
        return self

    def close_on(self, day: datetime.date) -> datetime.time:
        return self.early_closes.get(day, self.close)


class Connection(_Table):
    connection: Name
    participant: Name
    trader: Name | None = None
    component: Name = "gateway"
    password: Secret | None = None
    # By default, the one that the configuration gives for all.
    dialect: Dialect | None = None
    role: Literal["trading", "market_data", "drop_copy"] = "trading"

    @model_validator(mode="after")
    def _role_fits_dialect(self) -> Self:
        if self.role != "trading" and self.dialect == 1:
            raise ValueError(f"a {self.role} connection has dialect {LATEST_DIALECT}")
        return self


class Config(_Table):
    store: str | None = None
    comp_id: Name = "BOXREPLAY"
    dialect: Dialect = 1
    token: Secret | None = None
    seal_key: File | None = None
    lease_seconds: Annotated[float, Field(ge=0.5, le=3600)] = 5
    listen: Listen = Listen()
    limits: Limits = Limits()
    schedule: Schedule = Field(default_factory=Schedule)
    rules: Rules | None = None
    series: Annotated[tuple[Series, ...], FailFast()] = ()
    participants: Annotated[tuple[Participant, ...], FailFast()] = ()
    connections: Annotated[tuple[Connection, ...], FailFast()] = ()

    @field_validator("store", mode="before")
    @classmethod
    def _locate(cls, store: object, info: ValidationInfo) -> object:
        store = _secret(store) if isinstance(store, dict) else store
        return str(_beside_the_file(Path(store), info)) if isinstance(store, str) and "://" not in store else store

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        firms = [each.participant for each in self.participants]
        for table, names in (
            ("series", [each.series for each in self.series]),
            ("participants", firms),
            ("connections", [each.connection for each in self.connections]),
        ):
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"{table}: {twice[0]} is there twice")
        for each in self.connections:
            if each.participant not in firms:
                raise ValueError(
                    f"connections: {each.connection} is of {each.participant}, who is not in participants"
                )
        return self

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        if self.token is not None and len(self.token) < MIN_TOKEN_CHARACTERS:
            raise ValueError(f"token: it needs at least {MIN_TOKEN_CHARACTERS} characters")
        if lack := self.lack_of_guards():
            raise ValueError(lack)
        return self

    def lack_of_guards(self) -> str | None:
        lacking = ["a token"] * (self.token is None)
        lacking += [f"a password for {each.connection}" for each in self.connections if each.password is None]
        if lacking and not self.listen.is_loopback:
            return f"{self.listen.host} is not a loopback address, so it needs {', '.join(lacking)}"
        return None

    @property
    def viewer_is_guarded(self) -> bool:
        """The viewer shows every firm's orders. If firms need passwords, it cannot be open to whoever they are."""
        return not self.listen.is_loopback or any(each.password for each in self.connections)

    def dialect_of(self, connection: Connection) -> int:
        return connection.dialect or (self.dialect if connection.role == "trading" else LATEST_DIALECT)


def load_config(path: Path) -> Config:
    return checked(read_toml(path, MAX_FILE_BYTES), path)


def checked(settings: dict[str, Any], path: Path | None = None) -> Config:
    """An error names the key and never its value, which might be a secret."""
    try:
        return Config.model_validate(settings, context=path and path.parent)
    except ValidationError as error:
        first = error.errors()[0]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        key = key.removesuffix(".[key]")
        cause = _IN_TOML_TERMS.get(first["type"]) or first["msg"].removeprefix("Value error, ")
        raise InputError(cause, file=None if path is None else str(path), field=key[1:]) from None


def token_setting() -> dict[str, Any]:
    """For a server that has no configuration file."""
    return {"token": {"env": "BOXREPLAY_TOKEN"} if os.environ.get("BOXREPLAY_TOKEN") else None}


def demo_settings() -> dict[str, Any]:
    """Open at once, at any hour, and for as long as a date allows."""
    return {
        **token_setting(),
        "schedule": {"date": DEMO_DATE, "start": "09:30:00", "open": "09:30:00", "close": "23:59:00"},
        # BOX began to take them three weeks after the demo's date.
        "rules": {"complex_orders": True},
        "series": [{"series": symbol} for symbol in DEMO_SERIES],
        "participants": [
            {"participant": "OFP1"},
            {"participant": "OFP2"},
            {"participant": "MM1", "appointments": ["XYZ"], "accepts_directed": True},
        ],
        "connections": [{"connection": name, "participant": name} for name in ("OFP1", "OFP2", "MM1")],
    }
