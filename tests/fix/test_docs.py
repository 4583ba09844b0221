"""docs/reference/fix.md against the demo: its conversations take place, and it names every message."""

import json
import re
from xml.etree.ElementTree import parse

import pytest

from events.fix.requests import READERS
from exchange.fix.dictionary import SHIPPED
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


def test_every_message_and_every_tag_of_our_own_is_described():
    dictionary = parse(SHIPPED).getroot()
    types = [each.get("msgtype") for each in dictionary.iter("message") if each.get("msgcat") == "app"]
    assert [kind for kind in types if f"({kind})" not in PAGE and not kind.startswith("U")] == []
    assert {kind for kind in types if kind.startswith("U")} == set(re.findall(r"\bU[A-Z]\b", PAGE))
    numbers = {each.get("number") for each in dictionary.findall("fields/field")}
    assert {tag for tag in numbers if int(tag) > 5000} == set(re.findall(r"(?<!above )\b[5-9]\d{3}\b", PAGE))


def test_every_code_that_the_gateway_refuses_with_is_described():
    source = "".join(path.read_text() for each in ("exchange", "events") for path in ROOT.glob(f"{each}/fix/*.py"))
    described = PAGE + (ROOT / "docs/reference/formats.md").read_text(encoding="utf-8")
    assert {code for code in re.findall(r'Refusal\("(\w+)"', source) if f"`{code}`" not in described} == set()
    table = PAGE[PAGE.index("| code | means |") :].partition("\n\n")[0]
    assert [code for code in re.findall(r"`(\w+)`", table) if f'"{code}"' not in source] == []
