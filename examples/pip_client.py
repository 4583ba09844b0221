"""A FIX client that answers every PIP one cent better. It needs fix_client.py beside it, and nothing else.

boxreplay serve --scenario examples/practice.jsonl --client ME --clock held
python examples/pip_client.py [PORT]
"""

import sys
from decimal import Decimal
from itertools import count

from fix_client import Client


class PipClient(Client):
    def __init__(self, name, port):
        super().__init__(name, port)
        self.socket.settimeout(None)
        self.fills = []

    def run(self):
        """Until the exchange logs it out."""
        numbers = count(1)
        while (message := self.receive())[35] != "5":
            if message[35] == "UB" and message[9706] == "S":
                series = {tag: message[tag] for tag in (55, 167, 200, 205, 201, 202)}
                price = Decimal(message[9702]) + Decimal("-0.01" if message[54] == "1" else "0.01")
                # Order ids are in the record, so they must be the same on every run.
                self.send("UI", {11: f"answer-{next(numbers)}", **series, 38: message[38], 44: price})
            elif message[35] == "8" and message[32] != "0":
                self.fills.append((int(message[32]), message[31]))
                print(f"{self.name} traded {message[32]} at {message[31]}", flush=True)
        self.send("5", {})
        self.socket.close()


if __name__ == "__main__":
    client = PipClient("ME", int(sys.argv[1]) if len(sys.argv) > 1 else 9878)
    print("ME has logged on", flush=True)
    client.run()
