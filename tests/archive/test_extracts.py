"""A firm's extract: what is in it, what is not, and how it is checked."""

import json
import re
import shutil
from hashlib import sha256

import pytest
from msgspec.structs import replace

from events.record.bundles.export import write_extract
from events.record.bundles.seals import read_private_key
from events.record.store import open_store
from events.vocabulary import commands as c
from events.vocabulary.refs import own_id, participant_of
from tests.archive.support import DATES, HISTORY
from tests.record.support import members_of, refused, succeed, verified, zipped
from tests.suites.history import sealed
from tests.support.cli import boxreplay
from tests.support.days import day as day_of
from tests.support.dense import LINES
from tests.support.dense_mechanisms import mechanism_days
from tests.support.stores import recorded

DAY = DATES[0]
FIRMS = {"OFP": "100", "BD": "bid", "MM1": "Zebra", "MM2": "Zebra2"}
# Whatever else is a firm's own has its mark in it.
MARKS = {"100": "qa", "bid": "qb", "Zebra": "qc", "Zebra2": "qd"}
_IDS = ("order_id", "primary_id", "contra_id", "request_id", "firm_account", "connection")


def marked(command):
    firm = LINES.get(getattr(command, "connection", None)) or getattr(command, "participant", None)
    mark, changes = MARKS.get(FIRMS.get(firm), "nobody"), {}
    for field in command.__struct_fields__:
        if (value := getattr(command, field)) and field in _IDS:
            changes[field] = f"{mark}-{value}"
        elif field in ("participant", "directed_to"):
            changes[field] = FIRMS.get(value, value)
        elif field == "order" and (owner := FIRMS.get(participant_of(value))):
            changes[field] = f"{owner}:{MARKS[owner]}-{own_id(value)}"
    if isinstance(command, c.Connect | c.NewOrder):
        changes["trader" if isinstance(command, c.Connect) else "firm_account"] = f"{mark}-own"
    return replace(command, **changes)


def texts_in(value):
    if isinstance(value, dict | list):
        return [text for each in (value.values() if isinstance(value, dict) else value) for text in texts_in(each)]
    return [value] if isinstance(value, str) else []


def of_type(rows, *kinds):
    return [event for row in rows for event in row["events"] if event["type"] in kinds]


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_nothing_names_another_firm_and_nothing_of_its_own_is_missing(seed, keys, tmp_path):
    path = recorded(tmp_path / "dense.db", [*map(marked, mechanism_days(seed, 500, days=2))])
    with open_store(path) as store:
        for day, firm in ((day, firm) for day in store.days() for firm in MARKS):
            write_extract(store, day, firm, read_private_key(keys / "key"), tmp_path / "extract.zip")
            members = members_of(tmp_path / "extract.zip")
            rows = [*map(json.loads, members["extract.jsonl"].splitlines())]
            others = MARKS.keys() - {firm}
            assert not others & set(map(participant_of, texts_in([rows, json.loads(members["extract.json"])])))
            assert not any(f"{MARKS[other]}-".encode() in members["extract.jsonl"] for other in others)

            whole = [{"command": json.loads(row[2]), "events": json.loads(row[3])} for row in store.rows(day)]
            assert of_type(rows, "bbo", "away_quoted") == of_type(whole, "bbo", "away_quoted")
            for kind in ("order_rested", "order_cancelled", "order_modified", "order_carried"):
                own = [each for each in of_type(whole, kind) if participant_of(each["order"]) == firm]
                assert of_type(rows, kind) == own
            for told, trade in zip(of_type(rows, "trade"), of_type(whole, "trade"), strict=True):
                foreign = [side for side in ("buy", "sell") if participant_of(trade[side]) != firm]
                assert told == trade | dict.fromkeys(foreign, "") | {f"{side}_leaves": 0 for side in foreign}
            accepted = [each for each in of_type(whole, "order_accepted") if participant_of(each["order"]) == firm]
            sent = {row["command"].get(field) for row in rows for field in _IDS[:3]}
            assert accepted and {own_id(each["order"]) for each in accepted} <= sent


def test_what_a_firm_sends_after_its_disconnect_is_still_its_own(keys, tmp_path):
    script = "disconnect 1 bd1 logout\nconnect 2 bd1 BD2\nnew_order 3 bd1 late buy 1 2.00"
    with open_store(recorded(tmp_path / "s.db", day_of(script))) as store:
        write_extract(store, store.days()[0], "BD1", read_private_key(keys / "key"), tmp_path / "e.zip")
    rows = members_of(tmp_path / "e.zip")["extract.jsonl"]
    assert b'"order_id":"late"' in rows and b'"not_connected"' in rows and b"BD2" not in rows


@pytest.fixture(scope="module")
def extract(whole, keys):
    path = keys / "OFP.zip"
    succeed("export", DAY, "--participant", "OFP", "--key", keys / "key", "-o", path, "--store", whole)
    return path


def signed_anew(members, key, path):
    """As the holder of the key could."""
    statement = json.loads(members["extract.json"]) | {"rows_hash": sha256(members["extract.jsonl"]).hexdigest()}
    text = json.dumps(statement, separators=(",", ":")).encode()
    return zipped(path, members | {"extract.json": text, "extract.sig": read_private_key(key).sign(text)})


def test_it_is_the_same_from_a_bundle_and_verifies_alone_and_against_the_day(extract, whole, keys, tmp_path):
    succeed("export", DAY, "-o", bundle := tmp_path / "day.zip", "--store", whole)
    succeed("export", bundle, "--participant", "OFP", "--key", keys / "key", "-o", tmp_path / "again.zip")
    assert (tmp_path / "again.zip").read_bytes() == extract.read_bytes()
    alone = verified(extract, "--public-key", keys / "key.pub")[DAY]
    assert (alone["ok"], alone["replayed"], alone["extract_of"]) == (True, False, "OFP")
    assert alone["chain_hash"] == verified(bundle)[DAY]["chain_hash"] and "left out" in alone["not_proved"][0]
    for place in (bundle, whole):
        day = verified(extract, "--against", place, "--public-key", keys / "key.pub")[DAY]
        assert (day["ok"], day["replayed"], day["not_proved"]) == (True, True, [])
    assert verified(extract, "--public-key", keys / "other.pub")[DAY]["fault"]["kind"] == "untrusted"
    assert "is not one" in refused("verify", bundle, "--against", whole)
    assert "which is a bundle" in refused(
        "export", bundle, "--participant", "OFP", "--key", keys / "key", "-o", bundle
    )


def test_a_signed_lie_passes_alone_and_is_shown_against_the_day(extract, whole, keys, tmp_path):
    members = members_of(extract)
    lines = members["extract.jsonl"].splitlines(keepends=True)
    (traded,) = (line for line in lines if b'"type":"trade"' in line)
    for lie, said in ((b"", "leaves out a row"), (traded.replace(b'"price":210', b'"price":215'), "differs")):
        changed = members | {"extract.jsonl": members["extract.jsonl"].replace(traded, lie)}
        assert verified(zipped(tmp_path / "edited.zip", changed))[DAY]["fault"]["kind"] == "altered"
        forged = signed_anew(changed, keys / "key", tmp_path / "forged.zip")
        assert verified(forged)[DAY]["ok"]
        day = verified(forged, "--against", whole, "--public-key", keys / "key.pub")[DAY]
        assert (day["first_bad_seq"], day["seal"]["status"]) == (json.loads(traded)["seq"], "trusted")
        assert said in day["verdict"]
    others = [replace(each, qty=8) if getattr(each, "order_id", "") == "low" else each for each in HISTORY[:30]]
    other = sealed(tmp_path / "other.db", keys / "key", others, [DAY])
    assert "in its chain hash" in verified(extract, "--against", other)[DAY]["verdict"]


def test_its_signature_is_no_seal(extract, whole, tmp_path):
    succeed("export", DAY, "-o", tmp_path / "day.zip", "--store", whole)
    ours = members_of(extract)
    seal = {f"seal.{ending}": ours[f"extract.{ending}"] for ending in ("json", "sig", "pub")}
    day = verified(zipped(tmp_path / "sealed.zip", members_of(tmp_path / "day.zip") | seal))[DAY]
    assert day["seal"]["status"] == "broken" and "not a seal's statement" in day["verdict"]


def test_log_shows_what_is_withheld_as_withheld(extract):
    done = boxreplay("log", extract, "--since", "10:00:01", "--until", "10:00:03", "--json")
    rested, _, traded = map(json.loads, done.stdout.splitlines())
    assert (rested["command"]["type"], [each["type"] for each in rested["events"]]) == ("withheld", ["bbo"])
    (trade,) = of_type([traded], "trade")
    assert (trade["buy"], trade["sell"], trade["sell_leaves"]) == ("OFP:lift", "(withheld)", None)
    assert "rests on the extract for OFP" in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "days --store",
        "audit",
        "surveil",
        "state",
        "report blotter",
        "import",
        "export",
        "log --commands",
        "run",
        "record",
    ],
)
def test_what_needs_the_whole_day_refuses_it_by_name(extract, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search(
        f"{re.escape(str(extract))}(: the file)? is a firm's extract", refused(*line.split(), extract)
    )


def test_a_folder_of_extracts_is_no_whole_day(extract, tmp_path):
    for name in ("a.zip", "b.zip"):
        shutil.copy(extract, tmp_path / name)
    assert "is a firm's extract" in refused("verify", extract, "--against", tmp_path)


def test_export_names_what_it_lacks(whole, keys, tmp_path):
    export = "export", DAY, "-o", tmp_path / "e.zip", "--participant"
    assert "go together" in refused(*export, "OFP", "--store", whole)
    assert "did you mean OFP?" in refused(*export, "ofp", "--key", keys / "key", "--store", whole)
    unsealed = recorded(tmp_path / "s.db", HISTORY[:30])
    assert "is not sealed" in refused(*export, "OFP", "--key", keys / "key", "--store", unsealed)
    assert not (tmp_path / "e.zip").exists()
