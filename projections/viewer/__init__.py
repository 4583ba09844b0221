"""The viewer: a JSON API over a selection of days, and the page that draws it. It never writes to the record.

`routes` turn a request into a call of `projections.questions`, or of `answers`, which keeps slow results such as
the verdict while `background` works them out. The page words nothing about proof itself, and shows `labels`. It
changes only through `static/page.js`. This folder may import the rest of `projections`, and reaches the reducer
only through `events.support.wiring`.
"""
