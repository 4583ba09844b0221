"""The states of a recorded day.

`seeking` is the one way to a state: it starts from the nearest of the stored `checkpoints` or of the `snapshots`
in memory, and steps the reducer from there. `describing` puts a state into plain values. The other side gets both
through `events.support.wiring`. It may import `core` and `events`.
"""
