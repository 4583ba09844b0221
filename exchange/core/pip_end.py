from exchange.core.auctions.pip_end import auction_price as auction_price
