"""The diagram of an order's states is the status table's, and the table is true. Running this file prints it."""

from events.vocabulary.commands import AdvanceTime, CancelOrder
from events.vocabulary.events import Rejected
from exchange.core.reducer import step
from exchange.core.snapshot import copy_state
from exchange.core.state import State
from exchange.core.statuses import ALLOWS
from tests.support.cli import ROOT
from tests.support.days import day
from tests.support.dense import dense_days
from tests.support.dense_mechanisms import mechanism_days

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
    assert drawing() in (ROOT / "docs/reference/rules.md").read_text()


def moves_of(commands):
    state, moves = State(), set()
    for command in commands:
        while True:
            # Each timer by itself, since an order may make several moves before the next command.
            due = min(filter(None, (order.deadline for order in state.orders.values())), default=command.at + 1)
            before = {ref: order.status for ref, order in state.orders.items()}
            step(state, AdvanceTime(at=due) if due <= command.at else command)
            moves |= {(before.get(ref, "incoming"), order.status) for ref, order in state.orders.items()}
            if due > command.at:
                break
    return {(status, after) for status, after in moves if status != after}


def test_orders_make_the_moves_that_the_table_lists_and_no_others():
    # The dense days seldom halt a class while a market order is in front of its GDO, or at another exchange.
    guaranteed = "quote 0 mm1 10 2.00 2.10 10\nnew_order 1 ofp d buy 5 market account=customer directed_to=MM1"
    routed = "away_quote 0 10 2.00 2.10 10\nnew_order 1 ofp r buy 5 market account=customer routing=route"
    days = [
        day(f"{guaranteed}\nhalt_class 5 XYZ"),
        day(f"{routed}\nhalt_class 5 XYZ\nroute_result 6 OFP:r 0"),
        *((dense_days if seed % 2 else mechanism_days)(seed, 400) for seed in range(25)),
    ]
    listed = {(status, after) for status, allows in ALLOWS.items() for after in allows.then}
    assert set().union(*map(moves_of, days)) == listed


def test_orders_can_be_cancelled_as_the_table_says():
    tried = set()
    for seed in range(6):
        state = State()
        for command in mechanism_days(seed, 400):
            step(state, command)
            for order in state.orders.values():
                if order.status not in tried and not state.closed and state.connections[order.connection].live:
                    tried.add(order.status)
                    cancel = CancelOrder(
                        at=state.now, connection=order.connection, order_id=order.ref.split(":")[1]
                    )
                    refused = Rejected in map(type, step(copy_state(state), cancel))
                    assert refused == (order.status in ("routed", "in_pip", "in_block"))
    assert tried == set(ALLOWS) - {"incoming"}


if __name__ == "__main__":
    print(drawing(), end="")
