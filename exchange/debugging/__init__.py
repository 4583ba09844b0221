"""Debugging by replay: conditions to stop at, what-ifs, comparing two days, and cutting a day down.

States come from `exchange.replay`. It may import that, `core`, `recording` and `events`, and prints nothing.
"""
