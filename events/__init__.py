"""What both sides share: the vocabulary, the record, users' files, the meaning of FIX, and plumbing.

It imports nothing else of ours.
"""
