"""One client's misbehaviour, or a stranger's, is not the others' problem."""

import datetime
import os
import ssl
import sys
import threading
from contextlib import suppress

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from events.support.terminal import note
from exchange.live.logbook import output_that_never_waits
from exchange.live.sockets import LogonThrottle
from tests.live.running import Client, eventually, is_hung_up
from tests.support.fix_client import BUY, order, pick


def was_lost(server, connection):
    return any(each["type"] == "disconnect" and each["connection"] == connection for each in server.commands())


def pour(client, messages):
    def run():
        with suppress(OSError):
            for message in messages:
                client.socket.sendall(message)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread


def test_strangers_are_dropped_without_a_word(serve):
    server = serve(limits={"logon_seconds": 0.3})
    silent, talking, boasting, web = server.socket(), server.socket(), server.socket(), server.socket("http")
    talking.sendall(b"GET / HTTP/1.1\r\n" * 10)
    boasting.sendall(b"8=FIX.4.2\x019=99999999\x01")
    web.sendall(b"GET /health HTTP/1.1\r\n")
    assert [each.recv(100) for each in (silent, talking, boasting)] == [b""] * 3 and is_hung_up(web)
    assert "connect" not in [each["type"] for each in server.commands()]


def test_a_clients_drop_does_not_silence_the_reason_for_a_strangers(serve):
    server = serve()
    server.logged_on("OFP1").socket.close()
    eventually(lambda: "dropped OFP1" in server.log.read_text())
    Client("NOBODY").connect(server.socket())
    assert eventually(lambda: "unknown CompIDs" in server.log.read_text())


def test_idle_sockets_give_way_to_a_client(serve):
    server = serve(limits={"fix_connections": 3, "logon_seconds": 600})
    first = server.logged_on("OFP1")
    idle = [server.socket() for _ in range(10)]
    second, third = server.logged_on("OFP2"), server.logged_on("MM1")
    assert all(is_hung_up(each) for each in [*idle, server.socket()])
    assert [each.ask("1", {112: "x"})[112] for each in (first, second, third)] == ["x"] * 3


def test_an_address_that_fails_to_log_on_is_turned_away_and_nobody_else_is(serve):
    connections = [{"connection": name, "participant": name, "password": "right"} for name in ("OFP1", "OFP2")]
    server = serve(connections=connections, limits={"failed_logons_per_minute": 1, "logon_seconds": 600})

    def answer(name, made, password):
        client = Client(name)
        client.connect(made, fields={554: password})
        return client.receive()

    opened_early = server.socket()
    assert answer("OFP1", server.socket(), "wrong") is None
    assert answer("OFP1", opened_early, "right") is None and is_hung_up(server.socket())
    assert eventually(lambda: "too many failed Logons from 127.0.0.1" in server.log.read_text())
    if sys.platform == "linux":
        assert answer("OFP2", server.socket(source="127.0.0.2"), "right")[35] == "A"


def test_an_address_earns_its_tries_back_and_an_ipv6_network_is_one_address():
    throttle = LogonThrottle(per_minute=10)
    for host in range(10):
        assert not throttle.bars(f"2001:db8::{host}", 100)
        throttle.note_failure(f"2001:db8::{host}", 100)
    assert [throttle.bars("2001:db8::ff", now_s) for now_s in (100, 105.9, 106)] == [True, True, False]
    assert not throttle.bars("2001:db8:0:1::1", 100)


@pytest.mark.parametrize("fault", ["closed", "full"])
def test_the_log_never_waits_or_raises(monkeypatch, fault):
    reading, writing = os.pipe()
    with open(reading, "rb") as reader, open(writing, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        if fault == "closed":
            reader.close()
        with output_that_never_waits():
            for _ in range(5000):
                note("x" * 100)
            if fault == "full":
                assert any(b"lines of this log could not be written" in line for line in reader)
                reader.close()


def test_a_flood_is_cut_off_while_others_trade(serve):
    server = serve(limits={"messages_per_second": 1000, "flood_messages": 1500})
    flooder, other = server.logged_on("OFP1"), server.logged_on("OFP2")
    flooder.ask("D", order("a", BUY, 1, "1.00", {59: "W"}))
    thread = pour(flooder, [b"".join(flooder.message("0") for _ in range(12_000))])
    assert other.ask("D", order("b", BUY, 1, "1.00"))[39] == "0"
    eventually(lambda: was_lost(server, "OFP1"))
    thread.join()
    assert "Too many messages" in server.log.read_text() and not was_lost(server, "OFP2")


def test_a_burst_is_slowed_and_not_lost(serve):
    server = serve(limits={"messages_per_second": 200})
    client = server.logged_on("OFP1")
    client.socket.sendall(b"".join(client.message("D", order(n, BUY, 1, "1.00")) for n in range(300)))
    assert [client.receive()[11] for _ in range(300)] == [str(n) for n in range(300)]
    times = [datetime.datetime.strptime(each["at"][:15], "%H:%M:%S.%f") for each in server.commands()[-302:]]
    # From before the logon: 200 may come at once, and the other 100 take half a second.
    assert (times[-1] - times[0]).total_seconds() >= 0.5


def test_a_client_that_does_not_read_is_cut_off(serve):
    server = serve(limits={"unread_bytes": 10_000, "unread_seconds": 0.2})
    deaf, other = server.logged_on("OFP1", receive_bytes=4096), server.logged_on("OFP2")
    thread = pour(deaf, (deaf.message("1", {112: "x" * 3500}) for _ in range(20_000)))
    eventually(lambda: other.ask("1", {112: "x"})[112] == "x" and was_lost(server, "OFP1"))
    thread.join()
    eventually(lambda: "does not read" in server.log.read_text())


def test_orders_sent_before_a_hang_up_count_and_the_client_can_call_straight_back(serve):
    server = serve()
    client = server.logged_on("OFP1")
    client.socket.sendall(b"".join(client.message("D", order(n, BUY, 1, "1.00", {59: "W"})) for n in range(200)))
    client.socket.shutdown(1)
    back = server.logged_on("OFP1")
    wanted = [f"{n} {status}" for status in ("0 Y", "I -") for n in range(200)]
    assert pick([back.receive() for _ in wanted], 11, 39, 97) == wanted
    assert pick(client.rest(), 11, 39) == [f"{n} 0" for n in range(200)]


def test_silence_becomes_a_recorded_disconnect(serve):
    server = serve()
    client = Client("OFP1")
    client.connect(server.socket(), fields={108: 1})
    assert "1" in pick(client.rest(), 35)
    assert {key: server.commands()[-1].get(key) for key in ("type", "reason")} == {
        "type": "disconnect",
        "reason": None,
    }


def certificate(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=localhost")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    made = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False).sign(
        key, hashes.SHA256()
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(made.public_bytes(pem) + private)
    return folder / "server.pem"


def test_tls_covers_fix_and_http(serve, tmp_path):
    pem = certificate(tmp_path)
    server = serve(
        listen={"certificate": pem},
        tls=ssl.create_default_context(cafile=pem),
        limits={"logon_seconds": 3, "http_connections": 4},
    )
    client = server.logged_on("OFP1")
    assert client.ask("D", order("a", BUY, 1, "1.00"))[39] == "0"
    assert server.operate("halt_class", underlying="XYZ")[0] == 200
    tls, server.tls = server.tls, None
    # They never finish a handshake, and still count.
    idle = [server.socket("http") for _ in range(8)]
    server.tls = tls
    assert server.operate("advance_time")[0] == 200 and is_hung_up(idle[0])
    server.tls = None
    plain, silent = server.socket(), server.socket()
    plain.sendall(client.logon(reset=True))
    assert is_hung_up(plain) and silent.recv(1) == b""
    client.socket.close()
    eventually(lambda: was_lost(server, "OFP1"))
    assert "Traceback" not in server.log.read_text()
