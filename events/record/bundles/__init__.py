"""A day as one file for a regulator, and the seal that signs it. See docs/evidence.md.

`format` defines the file, `export` writes it, `reading` opens one or a folder of them, and `seals` has keys and
signatures. Nothing here replays a day. It may import the rest of `events`.
"""
