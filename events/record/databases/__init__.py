"""What is particular to SQLite and to PostgreSQL, so that the rest of the record need not know.

`connecting` opens either, and `refusals` puts a driver's errors into words. `locks`, `lease` and `waits`
see that a store has one writer, `losses` notes commits that a database has lost, `wal` reads an SQLite
store without writing beside it, and `bulk_insert` writes many rows at once. Only `events.record` should need
these.
"""
