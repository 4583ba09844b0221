"""Compares what a participant sent and was told with the record, both ways.

A seal shows that the record has not changed. Only a second witness can show what it never held. `recorded` works
out from the record what each participant must have sent and been told; `fix_log` and `blotter` compare that with
the participant's own files, by the means in `pairing`. `blotter_reading` makes fills of a broker's rows, with
`blotter_columns`, `blotter_cells` and `contracts`. Start at `reconciliation`.

Nothing is matched by seq, though ExecIDs hold it: one command taken out of a record would move every later one.
"""
