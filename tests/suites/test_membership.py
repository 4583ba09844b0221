"""Every command, route and question of the API is in the agreement suite or the damage suite."""

import inspect
import re

import typer.main

import replay
from events.record.days import select_days
from projections import api
from projections.viewer.app import create_app
from tests.suites import test_agreement as agreement
from tests.suites import test_damage as damage

# These make a record or its parts, and answer nothing from one. `view` is here since its routes are asked instead.
READ_NO_RECORD = {"demo", "simulate", "schema", "run", "record", "keygen", "convert", "view"}
READ_NO_RECORD |= {"examples", "/types", "/reports"}
QUESTIONS = [*agreement.TABLES, *agreement.DOCUMENTS]


def test_every_command_is_in_a_suite():
    lines = [each.command for each in QUESTIONS if each.command] + damage.READS + damage.WRITES
    asked = {line.split()[0] for line in lines + [each.name for each in damage.SHOWS_A_VERDICT]}
    assert set(typer.main.get_command(replay.app).commands) - asked - READ_NO_RECORD == set()


def test_every_route_is_in_a_suite(history):
    with select_days(history / "bundles") as days:
        routes = {path.removeprefix("/api") for path in create_app(days, replay.WIRING).openapi()["paths"]}
    asked = [each.route for each in QUESTIONS if each.route] + [each.name for each in damage.SHOWS_A_VERDICT]
    asked = [each.partition("?")[0] for each in asked]
    unasked = {
        route
        for route in routes
        if not any(re.fullmatch(re.sub(r"{\w+}", "[^/]+", route), each) for each in asked)
    }
    assert unasked - READ_NO_RECORD == set()


def test_every_question_of_the_api_is_in_the_agreement_suite():
    source = inspect.getsource(agreement)
    functions = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
    assert [name for name in functions if f"api.{name}" not in source] == []
