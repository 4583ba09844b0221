"""Surveillance: leads on participants who may have abused the rules. docs/surveillance.md defines each pattern.

A day is read once, in order. The `tracker` follows its events, keeps the open orders and each series' best
prices, and tells the `patterns` what has just happened. A pattern remembers only as far back as its own window
reaches, so memory does not grow with the day. `days` runs that over stores and bundles, and ranks the alerts.
"""
