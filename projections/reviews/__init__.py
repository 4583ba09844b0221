"""The review trail: what examiners decided about alerts and referrals.

`trail` keeps the decisions, in a database apart from the record, append-only and hash-chained. Nothing else is
stored: `standing` works out each lead's status from them, and `deciding` checks a new one against that status. It
may import `surveillance`.
"""
