"""A second opinion on a trading day, written from the rules. It shares no code with the reducer.

The audit runs the day's commands through an exchange of its own, the reference model. For each command the model
lists the events that are due, each with the rule that calls for it. Nearly always the same events were reported,
and the audit moves on. Only when they differ does it work out what went wrong.

    book, model       the reference model's orders, books, auctions and participants
    commands          for each type of command: why it must be rejected (rejections/), and what it does (rules/)
    fixed_events      the events that any exchange must report, which are all that the audit judges
    day               one day's audit: what is due beside what was reported
    diagnosis/        turns differences into findings, one for each fault
    auditor, stored   audit a run of days, from entries or from stores and bundles
    files             audits another system's files, whose events are read by event_files
"""
