"""docs/reference/fix.md against the demo: its conversations take place, and it names every message."""

import json
import re

import pytest

from events.fix.requests import READERS
from tests.fix.bench import Bench
from tests.support.cli import ROOT
from tests.support.fix_client import frame

PAGE = (ROOT / "docs/reference/fix.md").read_text(encoding="utf-8")
CONVERSATIONS = re.findall(r"```fix\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("conversation", CONVERSATIONS, ids=range(len(CONVERSATIONS)))
def test_the_conversation_takes_place(path, conversation):
    with Bench(path, dialect=2) as bench:
        clients = {client.name: client for client in bench.logged_on("OFP1", "OFP2", "MM1")}
        for line in conversation.splitlines():
            name, way, text = line.split(maxsplit=2)
            if name == "operator":
                fields = json.loads(text)
                bench.operate(fields.pop("type"), **fields)
            elif way == ">":
                kind, _, body = text.removeprefix("35=").partition("|")
                header = clients[name].message(kind).split(b"\x01", 2)[2][:-7]
                clients[name].inbox = clients[name].feed(frame(header + body.replace("|", "\x01").encode()))
            else:
                received = clients[name].inbox.pop(0).raw.decode().split("\x01")
                assert [field for field in text.split("|")[:-1] if field not in received] == [], received


def test_every_request_is_described():
    assert len(CONVERSATIONS) > 5
    assert [kind for kind in READERS if not re.search(rf"\({kind}\)|\| {kind}[ ,]|35={kind}\|", PAGE)] == []
