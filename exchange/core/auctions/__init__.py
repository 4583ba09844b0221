"""Auctions: the PIP (chapter P) and the two block auctions (chapter B).

A series has one slot, `Series.auction`. An auction of any kind pairs a customer's order with its initiator's
guarantee, takes Improvement Orders until its timer fires, and is then allocated. `running` has all that the
kinds share. `pip` and `block` start theirs, `pip_end` and `block` allocate, and `ending` chooses between them.
"""
