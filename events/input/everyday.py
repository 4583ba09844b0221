"""The trade's everyday words for the fields, commands and keywords. Case and spacing are free, as elsewhere.

A word is here only if it can mean nothing else. So there are no codes such as 1 and 2 for the sides.
"""

FIELD_WORDS = {
    "type": "command, command type, message type, msg type, action",
    "at": "time, timestamp, date time, transact time, order time",
    "date": "day, trade date, trading date, trading day",
    "series": "symbol, option symbol, osi, osi symbol, occ symbol, instrument, contract, option",
    "underlying": "underlier, underlying symbol, class, ticker, stock, symbol",
    "previous_close": "prev close, prior close",
    "participant": "firm, member",
    "trader": "trader id",
    "connection": "conn, connection id, sender comp id",
    "order_id": "id, cl ord id, client order id, order no, order number, order #",
    "side": "buy/sell, b/s, direction",
    "qty": "quantity, size, contracts, lots, order qty, order quantity, order size",
    "price": "px, limit, limit price, limit px, order price, net price",
    "order_type": "ord type",
    "duration": "tif, time in force",
    "expires_on": "good till, good until, expire date",
    "account": "account type, capacity, origin",
    "firm_account": "account no, account number, account id",
    "bid": "bid price, bid px",
    "ask": "ask price, ask px, offer, offer price, offer px",
    "bid_qty": "bid size, bid quantity",
    "ask_qty": "ask size, ask quantity, offer size, offer qty, offer quantity",
    "request_id": "quote id",
}

COMMAND_WORDS = {
    "new_order": "new, order, new order single",
    "modify_order": "modify, replace, amend, cancel/replace, cancel replace, replace order, amend order",
    "cancel_order": "cancel, cxl",
    "open_class": "open",
    "halt_class": "halt",
    "close_market": "close",
    "connect": "logon",
    "complex_order": "spread, multileg",
    "cancel_all": "mass cancel",
    "bust_trade": "bust",
}

KEYWORD_WORDS = {
    "buy": "b, bot, bought, buy to open, buy to close, bto, btc",
    "sell": "s, sld, sold, sell to open, sell to close, sto, stc",
    "limit": "lmt",
    "market": "mkt",
    "market_on_opening": "moo, market on open",
    "gtc": "good till cancel, good till cancelled, good till canceled, good til cancelled, good til canceled",
    "fak": "ioc, immediate or cancel, fill and kill",
    "session": "session order",
    "customer": "cust, public customer",
    "professional": "pro, professional customer",
    "broker_dealer": "bd, b/d, broker/dealer, firm",
    "market_maker": "mm",
    "no_route": "dnr, do not route",
    "iso": "intermarket sweep",
}

# Each is one letter or one thought away from a word that means something else.
NOT_OFFERED = {
    "fok": "the exchange has no fill-or-kill order; a fak order may fill in part",
    "fillorkill": "the exchange has no fill-or-kill order; a fak order may fill in part",
    "gtd": "write gtc, and give the last day in expires_on",
    "moc": "the exchange has no market-on-close order",
    "marketonclose": "the exchange has no market-on-close order",
    "stoplimit": "the exchange has no stop orders",
    "stop": "the exchange has no stop orders",
}
