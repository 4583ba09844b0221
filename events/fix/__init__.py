"""What FIX messages mean. The live gateway and the readers of FIX logs (`logs`) both take it from here.

`message` finds a message's fields, `values` reads each one, and `requests` makes a command of them. It does no
I/O, and may import `vocabulary`, `input` and `support`.
"""
