"""SQL read models, built from the record alone.

`rows` declares the tables, `folds` turn events into their rows, and `projector` saves those in batches. `proving`
builds them again to compare, and `querying` runs a user's statement read-only. `to_parquet` folds a day into files
instead, `duck` reads those, and `sources` tells a report where each day is. It may import `events`.
"""
