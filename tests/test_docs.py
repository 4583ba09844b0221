"""The manual against the product: its examples run, its links lead somewhere, and its tables are whole.

Every `console` block of a page runs, in order, in one folder that has `examples/`. A command follows `$ `, and the
lines under it must be printed in that order, with `...` for anything. It says `# exit 1` if that is its code.
The page's `pycon` blocks run as one doctest.
"""

import doctest
import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent
from typing import get_args, get_type_hints

import msgspec
import pytest
import typer

import exchange.api
import projections.api
import replay
from events.record import tables
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES
from events.vocabulary.revisions import CHANGES
from projections.audit.fixed_events import FIXED_TYPES
from tests.support.cli import COMMAND, ROOT, boxreplay

DOCS = ROOT / "docs"
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted([ROOT / "README.md", ROOT / "examples/README.md", *DOCS.rglob("*.md")])
}
APP = typer.main.get_command(replay.app)
COMMANDS = APP.commands
PACKAGES = ("events", "exchange", "projections")
# The command line passes these to `verify`.
INTERNAL_ARGUMENTS = ("progress", "check_tables")
OPTION = r"--[a-z][a-z-]*"
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def page(name):
    return PAGES[f"docs/reference/{name}.md"]


def blocks(name, language):
    return [dedent(body) for kind, body in FENCE.findall(PAGES[name]) if kind == language]


def steps(block):
    """Each command, with its here-document if it has one, and the lines shown under it."""
    before, *parts = re.split(r"^\$ ", re.sub(r"\\\n *", "", block), flags=re.MULTILINE)
    assert not before, "a console block begins with a command"
    for part in parts:
        command = re.match(r"[^\n]*<<'EOF'\n.*?^EOF$|[^\n]*", part, re.DOTALL | re.MULTILINE)[0]
        yield command, part[len(command) :].splitlines()


def run(command):
    """A plain `boxreplay` line runs in this process, which is quicker. Anything else goes to the shell."""
    if variable := re.fullmatch(r"export (\w+)=(\S+)", command):
        os.environ[variable[1]] = variable[2]
        return subprocess.CompletedProcess(command, 0, "", "")
    unquoted = re.sub(r"\"[^\"$]*\"|'[^']*'| #.*", "", command)
    if command.startswith("boxreplay ") and not re.search(r"[|<>$*;&]", unquoted):
        return boxreplay(*shlex.split(re.sub(r" +# [^\"']*$", "", command))[1:])
    return subprocess.run(["sh", "-ec", command], capture_output=True, text=True, stdin=subprocess.DEVNULL)


def first_not_printed(shown, done):
    """A terminal mixes the two streams, so order is kept only within each."""
    unread = [" ".join(done.stdout.split()), " ".join(done.stderr.split())]
    for line in shown:
        pattern = ".*?".join(re.escape(" ".join(part.split())) for part in line.split("...") if part.strip())
        for stream, text in enumerate(unread):
            if found := re.search(pattern, text):
                unread[stream] = text[found.end() :]
                break
        else:
            return line
    return None


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".bin").mkdir()
    (tmp_path / ".bin/boxreplay").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (tmp_path / ".bin/boxreplay").chmod(0o755)
    monkeypatch.chdir(tmp_path)
    saved = dict(os.environ)
    os.environ.pop("BOXREPLAY_STORE", None)
    os.environ["PATH"] = os.pathsep.join([str(tmp_path / ".bin"), str(Path(sys.executable).parent), saved["PATH"]])
    yield
    os.environ.clear()
    os.environ.update(saved)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "console")])
def test_the_console_blocks_print_what_they_say(name, folder):
    for block in blocks(name, "console"):
        for command, shown in steps(block):
            done = run(command)
            said = f"$ {command}\n{done.stdout[:4000]}{done.stderr}"
            code = re.search(r"# exit (\d+)", command)
            assert done.returncode == (int(code[1]) if code else 0), said
            assert first_not_printed(shown, done) is None, said


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "pycon")])
def test_the_python_sessions_give_what_they_say(name, folder):
    session = "\n".join(blocks(name, "pycon"))
    if "polars" in session:
        for module in ("pandas", "polars", "duckdb", "pyarrow"):
            pytest.importorskip(module)
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(session, {}, name, None, 0)
    )
    assert attempted
    assert not failed


def test_output_that_is_wrong_or_out_of_order_is_noticed():
    done = subprocess.CompletedProcess("", 0, "bought   5\nat 2.10\n", "note: unproved\n")
    assert first_not_printed(["note: ...", "bought 5", "...", "at ...10"], done) is None
    assert first_not_printed(["bought 6"], done) == "bought 6"
    assert first_not_printed(["at 2.10", "bought 5"], done) == "bought 5"


@pytest.mark.parametrize("name", PAGES)
def test_no_prompt_stands_where_it_would_not_be_run(name):
    not_run = FENCE.sub(lambda found: "" if found[1] in ("console", "pycon") else found[0], PAGES[name])
    assert re.findall(r"^ *(?:\$|>>>) .*", not_run, re.MULTILINE) == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    path = ROOT / name
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", FENCE.sub("", PAGES[name])):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", FENCE.sub("", linked.read_text(encoding="utf-8")), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], target


def test_the_index_lists_every_page():
    names = [name.removeprefix("docs/") for name in PAGES if name.startswith("docs/")]
    assert [name for name in names if f"({name})" not in PAGES["docs/README.md"]] == ["README.md"]


def test_the_readme_groups_the_commands_as_help_does():
    rows = re.findall(r"^\| \[(.*?)\].*\| (`.*`) \|$", PAGES["README.md"], re.MULTILINE)
    listed = [(group, name) for group, names in rows for name in re.findall(r"`(.*?)`", names)]
    assert sorted(listed) == sorted((command.rich_help_panel, name) for name, command in COMMANDS.items())


def options_of(command):
    """Each option as the set of its spellings, with those of the command's own commands if it is a group."""
    own = [set(each.opts) for each in command.params if each.param_type_name == "option" and not each.hidden]
    return own + [each for part in getattr(command, "commands", {}).values() for each in options_of(part)]


@pytest.mark.parametrize("name", PAGES)
def test_a_command_is_shown_only_with_options_that_it_has(name):
    text = PAGES[name].replace("\\\n", "")
    for command, rest in re.findall(rf"(?:boxreplay |`)({'|'.join(COMMANDS)}) ([^`\n|;#]*)", text):
        assert set(re.findall(OPTION, rest)) <= {"--help"}.union(*options_of(COMMANDS[command])), (command, rest)
    known = {"--help"}.union(*options_of(APP))
    assert set(re.findall(f"`({OPTION})", text)) - known == set()


def test_every_option_is_in_the_reference():
    reference = "".join(text for name, text in PAGES.items() if name.startswith("docs/reference/"))
    named = set(re.findall(rf"{OPTION}|-o\b", reference))
    options = [(name, option) for name, command in COMMANDS.items() for option in options_of(command)]
    assert [f"{name} {min(option)}" for name, option in options if not option & named] == []


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("evidence", "verify"),
        ("audit", "audit"),
        ("command-line", "state"),
        ("queries", "project"),
        ("debugging", "explain OFP:customer"),
        ("debugging", "diff"),
    ],
)
def test_the_keys_of_json_are_on_their_page(name, command, folder):
    boxreplay("record", "examples/pip-max-improvement.jsonl")
    answer = json.loads(boxreplay(*command.split(), "--json").stdout)
    keys = set(answer).union(*answer.get("days", []), *answer.get("steps", []))
    assert {key for key in keys if f"`{key}`" not in page(name)} == set()


def test_formats_has_every_command_with_its_fields_and_revisions():
    def shown(field):
        if field.required or field.default in (None, msgspec.UNSET):
            return f"`{field.name}{'?' * (not field.required)}`"
        return f"`{field.name}?={json.dumps(field.default)}`".replace('"', "")

    for name, kind in COMMAND_TYPES.items():
        fields = ", ".join(map(shown, msgspec.structs.fields(kind)[1:])) or "none"
        since = [str(next((number for number, each in CHANGES.items() if kind in each.commands), 1))]
        since += [f"`{field}` {number}" for number, each in CHANGES.items() for field in each.fields.get(kind, ())]
        assert f"| `{name}` | {fields} | {'; '.join(since)} |" in page("formats")


def test_formats_has_every_event_with_its_fields():
    for name, kind in EVENT_TYPES.items():
        fields = ", ".join(f"`{field}`" for field in kind.__struct_fields__[3:]) or "none"
        assert f"| `{name}` | {fields} |" in page("formats").replace("**", "")


def test_formats_has_in_bold_what_the_audit_reads():
    rows = re.findall(r"^\| \*\*`(\w+)`\*\* \| (.*?) \|", page("formats"), re.MULTILINE)
    bold = {name: set(re.findall(r"\*\*`(\w+)`", fields)) for name, fields in rows}
    read = {name: set(inspect.signature(kind).parameters) - {"seq", "at"} for name, kind in FIXED_TYPES.items()}
    # A trade's id may be left out.
    assert bold == read | {"trade": read["trade"] - {"trade_id"}}


def test_formats_has_every_value_of_the_keywords_that_it_lists():
    rows = re.findall(r"^\| `(\w+)\.(\w+)` \| (.*) \|$", page("formats"), re.MULTILINE)
    assert rows
    for name, field, values in rows:
        hint = get_type_hints((COMMAND_TYPES | EVENT_TYPES)[name])[field]
        declared = {word for each in get_args(hint) for word in get_args(each) or [each] if isinstance(word, str)}
        assert set(re.findall(r"`(\w+)`", values)) == declared, (name, field)


def test_the_record_page_has_the_columns_of_the_records_tables():
    for table in tables.records.metadata.tables.values():
        if row := re.search(rf"^\| `{table.name}` \|.*\|(.*)\|$", page("record"), re.MULTILINE):
            assert set(re.findall(r"`(\w+)`", row[1])) == set(table.columns.keys())
        else:
            assert table not in vars(tables).values(), table.name


@pytest.mark.parametrize("api", [exchange.api, projections.api], ids=lambda api: api.__name__)
def test_the_api_page_names_the_whole_api_with_its_arguments(api):
    assert [name for name in api.__all__ if f"`{name}" not in page("python-api")] == []
    for name, shown in re.findall(r"^\| `(\w+)\((.*?)\)`", page("python-api"), re.MULTILINE):
        if name in api.__all__ and inspect.isfunction(function := getattr(api, name)):
            public = [each for each in inspect.signature(function).parameters if each not in INTERNAL_ARGUMENTS]
            assert re.findall(r"(?:^|, )\**(\w+)", shown) == public, name


@pytest.mark.plain_source
def test_the_design_page_has_every_folder_and_the_internals_name_real_files():
    design = PAGES["docs/internals/design.md"]
    folders = [path.parent for name in PACKAGES for path in ROOT.glob(f"{name}/*/__init__.py")]
    assert [path for path in folders if f"`{path.relative_to(ROOT).as_posix()}/`" not in design] == []
    paths = re.findall(
        rf"`((?:{'|'.join(PACKAGES)}|tests)/[\w/.]*)`", design + PAGES["docs/internals/extending.md"]
    )
    assert [path for path in paths if not (ROOT / path).exists()] == []
