"""The pure reducer: a state and a command go in, and events come out.

Theory of operation
-------------------
`reducer.step` applies one command. It first fires the timers that are due, since the exchange has no clock but
the times on its commands. Then it calls the command's handler. A handler makes all its checks, in G2's order of
precedence, before it changes anything, so a `Rejection` leaves the state as it was. After the handler, and after
each timer, the step settles (G5): shelved quotes return, protection acts, complex orders meet their legs, and
changed tops of book are published.

An order stands in exactly one place, which its `status` names: the book, an exposure, an auction and so on.
`statuses` says what each place allows. To move an order, a rule lifts it (`lifecycle.lift`), which makes it
incoming, and then sends it on. An incoming order meets a running PIP, then the book, then the NBBO filter
(`incoming`). Only `lifecycle` knows the indexes, so no rule can forget one.

Nothing is searched for. Whatever changes the top of a book adds that book's name to `State.moved`, and settling
looks at those books alone. That is why the work for a command is bounded by what it touches.

The state has one encoding (`layout`, `snapshot`), whose hash is part of the record. A rule that differs between
engine revisions asks `state.revision` for the behaviour by name.

Comments speak of a buy, as the rules do. A sell runs the same code: see `Ladder.sign`.

| chapter of docs/reference/rules.md | modules |
| --- | --- |
| G general | reducer, timers |
| O orders | checks, orders |
| Q quotes | quotes |
| A phases | phases, opening, days |
| F NBBO filter | nbbo, exposures, matching, incoming, routing |
| P PIP | auctions/pip, auctions/pip_end, auctions/allocation |
| B block auctions | auctions/block |
| C complex orders | complex/ |
| D Directed Orders | directed, gdo |
| S connections | participants, session_orders |
| L Limit Up-Limit Down | luld |
| M bulk cancellation and protection | mass_cancel, protection |
| E corrections | corrections |

An installed build compiles these modules with mypyc, which turns a generator expression into a list. Where a
long queue must not be walked to its end, the code therefore uses a generator function.
"""
