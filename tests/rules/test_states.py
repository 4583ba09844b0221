"""The diagram of an order's states is the status table's, and the table is true. Running this file prints it."""

from events.vocabulary.commands import CancelOrder
from events.vocabulary.events import Rejected
from exchange.core.reducer import step
from exchange.core.snapshot import copy_state
from exchange.core.state import State
from exchange.core.statuses import ALLOWS
from tests.support.cli import ROOT
from tests.support.further import further_days

MODIFY = {
    "in_place": "yes (O7)",
    "released": "yes, which releases it (D7)",
    "improved": "only to improve it (P3, P4)",
    "never": "no",
}
RANKS = {"in_book": "yes, in the book", "beside_book": "yes, beside the book (F3)", "nowhere": "no"}


def drawing():
    arrows = [f"    {status} --> {after}" for status, allows in ALLOWS.items() for after in allows.then]
    rows = [
        f"| `{status}` | {each.meaning} ({each.rule}) | {'yes' if each.cancel else 'no'} | "
        f"{MODIFY[each.modify]} | {'yes' if each.spared else 'no'} | {RANKS[each.ranks]} |"
        for status, each in ALLOWS.items()
    ]
    heading = (
        "| status | the order | can be cancelled | can be modified | is spared by S4 | meets incoming orders |"
    )
    lines = [
        "```mermaid",
        "stateDiagram-v2",
        "    [*] --> incoming",
        *arrows,
        "```",
        "",
        heading,
        "| --- " * 6 + "|",
        *rows,
    ]
    return "\n".join(lines) + "\n"


def test_the_rulebook_shows_the_table():
    assert drawing() in (ROOT / "docs/rules.md").read_text()


def test_orders_move_and_can_be_cancelled_as_the_table_says():
    tried = set()
    for seed in range(6):
        state, before = State(), {}
        for command in further_days(seed, 400):
            step(state, command)
            for order in state.orders.values():
                assert before.get(order.ref, order.status) == order.status or ALLOWS[before[order.ref]].then
                if order.status not in tried and not state.closed and state.connections[order.connection].live:
                    tried.add(order.status)
                    cancel = CancelOrder(
                        at=state.now, connection=order.connection, order_id=order.ref.split(":")[1]
                    )
                    refused = Rejected in map(type, step(copy_state(state), cancel))
                    assert refused == (order.status in ("routed", "in_pip", "in_block"))
            before = {order.ref: order.status for order in state.orders.values()}
    assert tried == set(ALLOWS) - {"incoming"}


if __name__ == "__main__":
    print(drawing(), end="")
