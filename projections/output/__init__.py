"""Results as a table, CSV, JSON, Parquet or an Excel workbook.

An `answer` is a `result` with the days that it rests on and its notes, and `files` writes one in any format.
It may import `events`, and `sql` for the descriptions of columns.
"""
