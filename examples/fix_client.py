"""A first FIX client, in the standard library only. Start `boxreplay serve --demo`, then run this.

    python examples/fix_client.py [PORT]

A market maker quotes. A customer trades with the quote, leaves a Session Order and loses its connection.
On its return it is told that the order was cancelled.
"""

import socket
import sys
import time

SERIES = {55: "XYZ", 167: "OPT", 200: "201305", 205: 18, 201: 1, 202: 50}
STATUS = {"0": "new", "1": "partly filled", "2": "filled", "8": "rejected", "I": "cancelled as a Session Order"}
SEEN = set()


class Client:
    def __init__(self, name, port):
        self.name, self.seq, self.unread = name, 0, b""
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=10)
        self.send("A", {98: 0, 108: 30, 141: "Y"})
        self.wait_for({35: "A"})

    def send(self, kind, fields):
        self.seq += 1
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        fields = {35: kind, 34: self.seq, 49: self.name, 52: now, 56: "BOXREPLAY", **fields}
        body = "".join(f"{tag}={value}\x01" for tag, value in fields.items()).encode()
        message = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
        self.socket.sendall(b"%b10=%03d\x01" % (message, sum(message) % 256))

    def receive(self):
        while (end := self.unread.find(b"\x0110=")) < 0 or len(self.unread) < end + 8:
            data = self.socket.recv(4096)
            if not data:
                sys.exit(f"The exchange hung up on {self.name}. Is it logged on elsewhere?")
            self.unread += data
        message, self.unread = self.unread[:end], self.unread[end + 8 :]
        fields = {
            int(tag): value for tag, value in (each.split("=", 1) for each in message.decode().split("\x01"))
        }
        if fields[35] == "1":
            self.send("0", {112: fields[112]})
        return fields

    def wait_for(self, wanted):
        """Prints execution reports until a message has the fields wanted."""
        while True:
            message = self.receive()
            # After a lost connection, the exchange sends again what may not have arrived.
            if message[35] == "8" and (self.name, message[17]) not in SEEN:
                SEEN.add((self.name, message[17]))
                fill = f", {message[32]} at {message[31]}" if message[32] != "0" else ""
                print(f"{self.name:5} {message[11]}: {STATUS.get(message[39], message[39])}{fill}")
            if wanted.items() <= message.items():
                return

    def log_out(self):
        self.send("5", {})
        self.wait_for({35: "5"})
        self.socket.close()


def main(port):
    # An order id is good once a day, so each run takes new ones.
    run = f"{time.time_ns() // 10**6 % 10**8:08}"
    maker, customer = Client("MM1", port), Client("OFP1", port)

    maker.send("S", {117: f"quote-{run}", **SERIES, 132: "2.00", 134: 10, 133: "2.10", 135: 10})
    maker.wait_for({35: "b"})

    customer.send("D", {11: f"buy-{run}", **SERIES, 54: 1, 38: 5, 40: 2, 44: "2.10", 47: "C"})
    customer.wait_for({11: f"buy-{run}", 39: "2"})

    customer.send("D", {11: f"rest-{run}", **SERIES, 54: 1, 38: 5, 40: 2, 44: "1.50", 47: "C", 59: "W"})
    customer.wait_for({11: f"rest-{run}", 39: "0"})
    print("OFP1  loses its connection, and comes back")
    customer.socket.close()

    customer = Client("OFP1", port)
    customer.wait_for({11: f"rest-{run}", 39: "I"})
    customer.log_out()
    maker.log_out()


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 9878)
    except (ConnectionRefusedError, TimeoutError) as error:
        sys.exit(f"{error}. Is `boxreplay serve --demo` running, and is that its FIX port?")
