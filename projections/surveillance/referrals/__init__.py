"""Referrals: the parties whose conduct, over the chosen days, is far beyond what chance would give them.

`conduct` listens to the market, and writes down who traded, who withdrew size and whose customers wanted what. It
hands that over a stretch at a time, so memory does not grow with the day. `timing` (layering, trading ahead) and
`meetings` (prearranged trading) reduce each stretch to counts that add up over stretches and days. `chance` gives
the odds of a count, and `referring` refers the parties whose odds stay long after allowing for every test tried.
"""
