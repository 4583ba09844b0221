"""A day as one file for a regulator, and the seal that signs it. See docs/reference/evidence.md.

`format` defines the file, and `extracts` the one for a single firm. `export` writes both, `opening` and `reading`
open one or a folder of them, `unpacking` makes a store of them, and `seals` has keys and signatures. Nothing here
replays a day. It may import the rest of `events`.
"""
