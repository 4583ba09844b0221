"""Surveillance: leads on participants who may have abused the rules. See docs/reference/surveillance.md.

A day is read once, in order. The `patterns` listen to the shared follower of the market, which tells them what has
just happened. A pattern remembers only as far back as its own window reaches, so memory does not grow with the
day. `days` runs that over a selection of days, and ranks the alerts. It may import `market`, `filters` and
`output`.
"""
