"""Driving the exchange from a program.

`stepping` has a state that is stepped in place, with views of it, and `submitting` gives it a command. `scenario`
plays days again beside a newcomer, for `rerunning` and for the practice exchange that `practising` starts.
"""
