"""The tables of docs/reference/live.md, against the code."""

import re
from inspect import getsource
from typing import get_args

from events.vocabulary.text import type_name
from exchange.live import config, monitoring, routes, stream
from tests.support.cli import ROOT

PAGE = (ROOT / "docs/reference/live.md").read_text(encoding="utf-8")


def rows(heading):
    table = PAGE[PAGE.index(f"| {heading} |") :].partition("\n\n")[0]
    return [line.strip("| ").split(" | ") for line in table.splitlines()[2:]]


def names(*cells):
    return [name for cell in cells for name in re.findall(r"`([^`]+)`", cell)]


def first_column(heading):
    return names(*(row[0] for row in rows(heading)))


def test_every_key_of_the_configuration():
    shown = {name.strip("[]").rpartition(".")[2] for name in first_column("key")}
    tables = config.Config, config.Listen, config.Schedule
    assert shown == {key for table in tables for key in table.model_fields} - {"listen", "schedule"}
    (connections,) = (row[2] for row in rows("key") if row[0] == "`[[connections]]`")
    roles = get_args(config.Connection.model_fields["role"].annotation)
    assert set(names(connections)) == {*config.Connection.model_fields, *roles}


def test_the_configuration_that_is_shown_loads(tmp_path):
    (file := tmp_path / "serve.toml").write_text(*re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))
    assert [each.connection for each in config.load_config(file).connections] == ["OFP1"]


def test_every_limit_and_its_default():
    shown = {}
    for keys, defaults, _ in rows("`[limits]` key"):
        numbers = re.findall(r"\d+", defaults.replace("1 MiB", str(2**20)))
        shown |= zip(names(keys), map(int, numbers), strict=True)
    assert shown == config.Limits().model_dump()


def test_every_route_and_kind_of_problem():
    served = re.findall(r'@app\.(\w+)\("(.*?)"', getsource(routes))
    assert sorted(first_column("route")) == sorted(f"{method.upper()} {path}" for method, path in served)
    assert sorted(first_column("kind")) == sorted(get_args(monitoring.Kind))


def test_every_public_event_and_its_fields():
    shown = {kind: set(names(fields)) for kinds, fields in rows("type") for kind in names(kinds)}
    for kind, fields in stream._PUBLIC.items():
        assert shown.pop(type_name(kind)) >= set(fields), kind
    assert set(shown) == {"depth", "nbbo", "/market?depth"}


def test_every_key_of_health_and_every_metric(serve):
    assert set(first_column("key of `/health`")) >= {*serve().health(), "diverged_at"}
    for metric in monitoring.Metrics().registry.collect():
        if metric.name.startswith("boxreplay"):
            assert re.search(rf"`(boxreplay)?{metric.name.removeprefix('boxreplay')}(_total|{{.*?}})?`", PAGE)
