"""An order's life in plain sentences, from the record alone.

`search` finds the order, `life` gathers its events with the market as `projections.market` had it before each, and
`story` joins the sentences that the other modules write, one module for each mechanism. `lasting` joins the days
of a GTC order, and `naming` keeps other firms out. It may import `market` and `events`.
"""
