"""A FIX 4.2 acceptor. Only `journal` does I/O: the rest turns bytes into commands, and events into bytes.

    bytes -> codec -> session_layer -> gateway -> duplicates -> entry -> the reducer
    bytes <- codec <- session_layer <- outbox  <- reports, auctions and answers <- its events

`events.fix` has what a message means, since the readers of FIX logs share that. `order_status` has what a
client knows of each order. `dialects` keeps what is new from the clients of the first release. `market_data`
and `market_status` answer the requests that make no command.
"""
