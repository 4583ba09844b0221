"""SQL read models, built from the record alone.

`rows` declares the tables, `folds` turn events into their rows, and `projector` saves those in batches. `proving`
builds them again to compare, and `querying` runs a user's statement read-only. `to_parquet` folds a day into files
instead. `sources` tells a report where each day is, and `selecting` how to ask it: in a `snapshot` of the store,
or through `duck`. It may import `events`.
"""
