"""An order's life in plain sentences, from the record alone.

`search` finds the order, `life` gathers its events with the market as `projections.market` had it before each, and
`story` joins the sentences that the other modules write, one module for each mechanism. It may import `market`
and `events`.
"""
