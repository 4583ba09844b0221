"""From commands to committed rows: live, through the `sequencer`, or from `files`.

`recorder` steps the reducer and makes the row, for both. It may import `core`, `replay` and `events`.
"""
