"""Reading commands and tables as people write them. See docs/reference/input.md.

Start at `files` for a file, and at `parse` for one command. `quick` decodes a line that is already in canonical
form, and `spelling` reads what people type. `records` is the one reader of CSV files and workbooks, which
`reconcile` and the audit use too. It may import `vocabulary` and `support`, and knows nothing of a store.
"""
