"""A firm's extract serves it as well as the whole day does."""

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from events.errors import InputError
from events.record.bundles.export import write_extract
from projections import api
from tests.support.cli import boxreplay

pytestmark = pytest.mark.filterwarnings("ignore:.* has not closed")


def extract_of(dense, firm, folder):
    write_extract(dense.store, dense.day, firm, Ed25519PrivateKey.generate(), path := folder / f"{firm}.zip")
    return path


@pytest.mark.parametrize("firm", ["OFP", "BD", "MM1"])
def test_true_logs_and_a_true_blotter_agree_though_they_name_other_firms(dense, tmp_path, firm):
    """Directed Orders name their EP, which the extract withholds."""
    api.report(dense.path, "blotter").to_pandas().to_csv(blotter := tmp_path / "fills.csv")
    found = api.reconcile(extract_of(dense, firm, tmp_path), [*dense.logs.values(), blotter])
    assert len(found) == 0 and f"the record is {firm}'s extract" in " ".join(map(str, found.notes))


def test_a_false_fill_is_a_break_and_another_firm_is_refused(dense, tmp_path):
    extract, log = extract_of(dense, "BD", tmp_path), tmp_path / "bd.log"
    true = dense.logs["bd"].read_text()
    log.write_text(true.replace("\x0131=2.", "\x0131=3.", 1))
    done = boxreplay("reconcile", log, "--store", extract)
    assert done.returncode == 1 and done.stdout.endswith("1 break\n") and "rests on the extract" in done.stderr
    with pytest.raises(InputError, match="is BD's extract"):
        api.reconcile(extract, dense.logs["mm1"], participant="MM1")
