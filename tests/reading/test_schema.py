import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from events.input.schema import command_schema
from events.vocabulary.commands import COMMAND_TYPES
from events.vocabulary.text import to_dict
from tests.support.days import parse_line

CASES = Path(__file__).parents[1] / "cases"
SCHEMA = json.loads(json.dumps(command_schema()))
VALIDATOR = Draft202012Validator(SCHEMA)
QUOTE = {"type": "quote", "at": "09:30:00", "connection": "c", "series": "XYZ   130518C00050000", "bid": 2.1}
START = {"type": "start_day", "at": "07:00:00", "date": "2013-04-15", "rules": {"pip_ms": 5, "luld": True}}


def test_it_is_a_schema_of_every_command_with_its_defaults():
    Draft202012Validator.check_schema(SCHEMA)
    assert [each["$ref"] for each in SCHEMA["oneOf"]] == [f"#/$defs/{name}" for name in COMMAND_TYPES]
    assert SCHEMA["$defs"]["new_order"]["properties"]["duration"]["default"] == "day"


def test_it_accepts_every_case_as_written_and_as_printed():
    lines = {line for path in CASES.rglob("*.jsonl") for line in path.read_text().splitlines()}
    assert len(lines) > 100
    for line in lines:
        fields = json.loads(line)
        # Trying every branch of oneOf for every line would be twenty times slower.
        branch = VALIDATOR.evolve(schema=SCHEMA["$defs"][fields["type"]])
        branch.validate(fields)
        branch.validate(to_dict(parse_line(line)))


@pytest.mark.parametrize(
    ("good", "change"),
    [
        (QUOTE, {"type": "quotes"}),
        (QUOTE, {"remarks": "x"}),
        (QUOTE, {"connection": None}),
        (QUOTE, {"at": "24:00:00"}),
        (QUOTE, {"bid": "2.055"}),
        (QUOTE, {"bid": 10_000_000}),
        (QUOTE, {"bid_qty": True}),
        (QUOTE, {"series": "XYZ"}),
        (START, {"date": "15 April"}),
        (START, {"rules": {"pip": 5}}),
        (START, {"rules": {"pip_share_percent": 101}}),
    ],
)
def test_it_refuses(good, change):
    assert VALIDATOR.is_valid(good)
    assert not VALIDATOR.is_valid(good | change)
