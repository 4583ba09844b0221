"""The record: an append-only, hash-chained store of every command and its events. See docs/reference/record.md.

`chain` and `hashing` define a row, `writer` appends rows, and `store` reads them from a database or from bundles.
`entries` decodes them. Every tool then takes the same three steps. `days` chooses the days, `search` finds rows in
them, and `judging` gives the one `verdict` on them. `following` reads a day that is still being written, and
`archived` finds one whose rows have moved to an archive. `locations` tells a database from bundles.

It may import the rest of `events`. It knows no trading rule, so `judging` is handed the replay.
"""
