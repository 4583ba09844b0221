"""The docs against the product: their links lead somewhere, their tables are whole, and their examples run."""

import doctest
import re
import shlex

import pytest

from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.events import EVENT_TYPES
from exchange import api
from tests.support.cli import ROOT, boxreplay

PAGES = sorted([ROOT / "README.md", ROOT / "examples/README.md", *(ROOT / "docs").rglob("*.md")])
# The pages whose console blocks need nothing but the examples.
RUN = ["audit.md", "queries.md", "reports.md", "walkthroughs.md"]


def page(name):
    return next((ROOT / "docs").rglob(name)).read_text(encoding="utf-8")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_to_files_and_headings(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = [path.relative_to(ROOT / "docs").as_posix() for path in (ROOT / "docs").glob("*/*.md")]
    assert [name for name in pages if f"({name})" not in index] == []


def test_formats_has_every_event_with_its_fields_and_every_command():
    formats = page("formats.md")
    for name, kind in EVENT_TYPES.items():
        fields = ", ".join(f"`{field}`" for field in kind.__struct_fields__[3:]) or "none"
        assert f"| `{name}` | {fields} |" in formats
    assert [name for name in COMMAND_TYPES if f"`{name}`" not in formats] == []


def test_the_api_page_names_the_whole_api_and_its_example_runs(tmp_path, monkeypatch):
    assert [name for name in api.__all__ if f"`{name}" not in page("python-api.md")] == []
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(page("python-api.md").replace("```", ""), {}, "api.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", RUN)
def test_the_console_blocks_print_what_they_say(name, tmp_path, monkeypatch):
    """A page's `$ boxreplay` lines run in order, and each must print the lines under it.

    `...` stands for anything. A line may end in `> FILE`, and says `# exit 1` if that is its code.
    """
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BOXREPLAY_STORE", raising=False)
    blocks = "".join(re.findall(r"```console\n(.*?)```", page(name), re.DOTALL))
    steps = blocks.replace("\\\n", "").split("$ boxreplay ")[1:]
    assert steps
    for line, *shown in map(str.splitlines, steps):
        words = shlex.split(line, comments=True)
        file = words.pop() if words[-2:-1] == [">"] else None
        done = boxreplay(*(words[:-1] if file else words))
        assert done.returncode == ("# exit 1" in line), (line, done.stderr)
        if file:
            (tmp_path / file).write_text(done.stdout)
        printed = " ".join((done.stdout + done.stderr).split())
        for part in (part for each in shown for part in each.split("...")):
            assert " ".join(part.split()) in printed, (line, done.stdout, done.stderr)
