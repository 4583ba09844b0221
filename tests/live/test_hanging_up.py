"""What the end of a real socket shows of the reports that went down it."""

import select

import pytest

from tests.live.running import eventually
from tests.support.fix_client import BUY, order, pick


@pytest.mark.parametrize(("logs_out", "reads"), [(True, True), (True, False), (False, True), (False, False)])
def test_only_a_logout_whose_answer_was_read_spares_a_client_its_reports(serve, logs_out, reads):
    server = serve()
    client = server.logged_on("OFP1")
    client.send("D", order("a", BUY, 5, "2.00"))
    if logs_out:
        client.send("5")
    if reads:
        assert pick(client.rest() if logs_out else [client.receive()], 35) == ["8", "5"][: 1 + logs_out]
    else:
        assert select.select([client.socket], [], [], 60)[0]
    client.socket.close()
    eventually(lambda: server.commands()[-1]["type"] == "disconnect")
    client = server.logged_on("OFP1")
    client.send("5")
    again = [each for each in client.rest() if each[35] == "8"]
    assert pick(again, 11, 97) == ([] if logs_out and reads else ["a Y"])
