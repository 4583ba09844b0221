"""A drop copy's log of a dense day against the record."""

import pytest

from events.record.store import open_store
from tests.fix.bench import Bench
from tests.reconciling import sessions
from tests.reconciling.test_logs import breaks, field, with_field, written


@pytest.mark.parametrize("firm", ["OFP", "MM1"])
def test_a_drop_copy_reconciles_and_nothing_can_be_changed_in_it_or_left_out(tmp_path, monkeypatch, firm):
    lines = []

    class WithCopy(Bench):
        def __init__(self, store, connections, **settings):
            copy = {"connection": "COPY", "participant": firm, "role": "drop_copy"}
            super().__init__(store, connections=[*connections, copy], **settings)
            self.client("COPY", lines).log_on(reset=True)

    monkeypatch.setattr(sessions, "Bench", WithCopy)
    path, logs = sessions.traded(tmp_path, 4)
    fill = next(line for line in lines if field(line, 150) == "2")
    with open_store(path) as store:

        def kinds(kept, *others, **options):
            return [each.kind for each in breaks(store, written(tmp_path / "copy.log", kept), *others, **options)]

        assert kinds(lines) == kinds(lines, *logs.values()) == kinds(lines, logs["bd"], participant=firm) == []
        short = [line for line in lines if line is not fill]
        assert kinds(short) == kinds(short, *logs.values()) == ["not_in_log"]
        assert kinds([with_field(line, 31, "9.99") if line is fill else line for line in lines]) == ["differs"]
