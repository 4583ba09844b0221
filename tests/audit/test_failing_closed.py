"""What the audit cannot judge, it reports."""

from events.vocabulary import commands as c
from events.vocabulary import events as ev
from projections.audit import commands as handling
from projections.audit import fixed_events
from projections.audit.auditor import audit_entries
from tests.audit.running import audit_printed, entries, findings, only_fixed, printed
from tests.support.days import day

SCRIPT = day("new_order 1 bd1 a sell 5 2.10\ncancel_all 2 bd1\nnew_order 3 bd1 b sell 5 2.20")


def test_a_command_that_it_has_not_been_taught_is_one_finding(monkeypatch):
    monkeypatch.delitem(handling._HANDLING, c.CancelAll)
    (result,) = audit_entries(entries(SCRIPT))
    (finding,) = result.findings
    assert (finding.seq, finding.check) == (len(SCRIPT) - 1, "acceptance")
    assert finding.text.startswith("The cancel_all command could not be judged")
    assert (result.examined["commands_not_judged"], result.examined["acceptance"]) == (1, len(SCRIPT) - 1)


def test_even_one_with_no_events_is_reported(monkeypatch):
    monkeypatch.delitem(handling._HANDLING, c.AdvanceTime)
    assert len(findings(entries(day("advance_time 1")))) == 1


def test_an_event_that_it_has_not_been_taught_is_a_finding(monkeypatch):
    monkeypatch.delitem(fixed_events._FROM_EVENT, ev.OrderCancelled)
    texts = [finding.text for finding in findings(entries(SCRIPT))]
    assert any(text.startswith("The order_cancelled event could not be judged") for text in texts)


def test_a_later_command_or_field_in_a_day_of_revision_1_is_a_finding():
    commands = day("cancel_all 1 bd1\nnew_order 2 bd1 a sell 5 2.10 firm_account=x")
    first, second = findings(entries(commands), 1)
    assert "cancel_all needs engine revision 2" in first.text
    assert "firm_account needs engine revision 2" in second.text


def test_a_second_rejection_does_not_hide_behind_the_first(tmp_path):
    commands = day("away_quote 1 1000000 2.00 2.10 5")
    events = [event for event in only_fixed(printed(commands)) if event["type"] != "rejected"]
    # The rules leave this size open, so the second reason is a right one, and only the first is at fault.
    events += [
        {"type": "rejected", "seq": len(commands), "at": "10:00:01", "reason": reason}
        for reason in ("luld", "invalid_quantity")
    ]
    (finding,) = audit_printed(commands, events, tmp_path)[0].findings
    assert "rejected more than once" in finding.text


def test_a_net_price_of_zero_is_a_price(tmp_path):
    script = """
        quote 0 mm1 10 2.00 2.10 10
        quote 0 mm1 10 2.00 2.10 10 series=PUT
        complex_order 1 bd1 s sell 5 -0.05 CALL:-1,PUT:1
        modify_order 2 bd1 s price=0.00
        complex_order 3 ofp x sell 5 -0.05 CALL:1,PUT:-1
    """
    commands = day(script, start="2013-05-06")
    events = only_fixed(printed(commands))
    (traded,) = [event for event in events if event["type"] == "complex_trade"]
    assert (traded["price"], audit_printed(commands, events, tmp_path)[0].findings) == ("0.00", [])


def test_another_systems_own_trade_ids_matter_only_where_it_corrects_trades(tmp_path):
    script = "new_order 1 bd1 a sell 5 2.10\nnew_order 2 ofp x buy 5 2.10\n"
    for extra, trade_id, rules in [("", 7001, []), ("", "T-1", []), ("adjust_trade 3 1 2.05", 7001, ["E1"])]:
        commands = day(script + extra)
        events = [
            event | {"trade_id": trade_id} if event["type"] == "trade" else event for event in printed(commands)
        ]
        assert [each.rule for each in audit_printed(commands, events, tmp_path)[0].findings][:1] == rules
