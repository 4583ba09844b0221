"""What any program needs, and both sides share: words, the terminal, options, output files and processes.

Nothing here knows a trading rule. It may import the rest of `events`, and `text` imports only the errors, so that
every module can use it. `--help` imports `options` and `terminal`, so those import what is slow only as needed.
"""
