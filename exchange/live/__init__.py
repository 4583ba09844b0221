"""The live exchange: `venue` decides and does no I/O but its commit; the rest is clocks, sockets and processes.

`server` starts a `node`, which follows the store as a `standby` until it may lead. `loop` then feeds the venue
from `sockets` and `routes`, while `workers` project, seal and serve the viewer in processes of their own. In a
practice exchange, `playing` gives the venue a scenario in place of a schedule, and `fence` moves a held clock.
It may import the rest of `exchange`, and reaches `projections` only through `events.support.wiring`.
"""
