"""Replaying a recorded day and comparing every byte.

`replay` compares rows with what the reducer gives. `day` adds the header, the end and the seal, and `days` goes
through many, for `events.record.judging` to join. `follower` does the same to a day that is still being written.

A day can be cut at its checkpoints into pieces that are replayed at the same time. A checkpoint is not trusted:
a piece counts only if the piece before it ended in the very state that it began from.
"""
