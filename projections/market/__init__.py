"""The one follower of a day's events: where each order and quote stands, the auctions, and the NBBO.

`follower.Market` applies no rule of matching. It does what the events say happened, and tells its listeners.
Surveillance listens to it, `history` keeps what the charts draw, and `seeking` finds the market at any event for
`explain`. A test holds it against the reducer at every command of dense days.

It may import `events` alone. The audit may not import it: that keeps a book of its own, as a second opinion.
"""
