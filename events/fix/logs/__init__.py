"""FIX logs as engines write them.

`files` opens them, `messages` finds the messages in a text, `log` keeps what each one says, and
`days` sorts them into trading days and gives each request its answer.
"""
