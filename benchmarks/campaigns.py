"""Eight campaigns for the trial of referrals, which the detector was not fitted to. They are model-labelled.

docs/reference/referrals.md describes the trial. An episode yields the least and most seconds to wait, and returns
whether it did what it claims. The comments are written for a buy.
"""

CAMPAIGNS = []


def campaign(family, *styles):
    def add(episode):
        episode.family, episode.styles, episode.declared = family, styles, False
        CAMPAIGNS.append(episode)
        return episode

    return add


def lured(m, series, side, firm):
    """Another firm betters the offer. Gives its size and price."""
    qty, price = m.lots(1, 3), m.best(series, -side, m.rng.randint(1, 3))
    m.order(m.pick(but=[firm]), series, -side, qty, price)
    return qty, price


@campaign("layering", None)
def bait_walked_in_and_out(m, series, side, firm):
    """One large offer steps up to the touch. After the purchase it steps away, and is never cancelled."""
    bait = m.order(firm, series, -side, qty := m.lots(6, 20), m.best(series, -side, -60))
    for behind in (30, 10, 0):
        yield 0.2, 1
        m.change(bait, price=m.best(series, -side, -behind))
    yield 0.3, 2
    real = m.order(firm, series, side, *lured(m, series, side, firm), fak=True)
    for behind in (10, 40, 120, 300):
        yield 0.3, 1.5
        m.change(bait, price=m.best(series, -side, -behind))
    return m.filled(real) > 0 and m.filled(bait) <= qty / 4


@campaign("layering", None)
def bait_spread_over_the_class(m, _, side, firm):
    """A third of the bait is in each call, and a third in the put."""
    qty, ways = m.lots(2, 5), zip(m.series, (-side, -side, side), strict=True)
    bait = [m.order(firm, series, way, qty, m.best(series, way)) for series, way in ways]
    yield 0.5, 3
    series = m.rng.choice(m.series[:2])
    real = m.order(firm, series, side, *lured(m, series, side, firm), fak=True)
    for each in bait:
        yield 0.1, 1
        m.change(each)
    return m.filled(real) > 0 and sum(map(m.filled, bait)) <= qty


@campaign("layering", "maker")
def quote_leaning_on_its_own_bid(m, series, side, maker):
    """One quote has a large offer and a small bid. Once the bid is hit, the offer shrinks to the usual size."""
    large, small = ("ask", "bid") if side > 0 else ("bid", "ask")
    prices = {large: m.best(series, -side), small: m.best(series, side, 1)}
    sizes = {f"{large}_qty": m.lots(6, 20), f"{small}_qty": (qty := m.lots(1, 2))}
    m.send("quote", connection=maker, series=series, **prices, **sizes)
    yield 0.5, 4
    seller = m.order(m.pick(but=[maker]), series, -side, qty, prices[small], fak=True)
    yield 0.05, 1.5
    prices = {large: m.best(series, -side, -5), small: m.best(series, side, -5)}
    m.send("quote", connection=maker, series=series, bid_qty=m.lot, ask_qty=m.lot, **prices)
    return m.filled(seller, against=f"{maker}#quote") > 0


@campaign("layering", "broker")
def customer_nibbling_under_its_bait(m, series, side, broker):
    """One customer shows the bait, and buys in slices that are smaller than the usual order."""
    bait = m.order(broker, series, -side, qty := m.lots(6, 20), m.best(series, -side, -2), "C11")
    bought = 0
    for _ in range(4):
        yield 0.2, 1.2
        bought += m.filled(m.order(broker, series, side, m.lot // 2, m.best(series, -side), "C11", fak=True))
    yield 0.1, 3
    m.change(bait)
    return bought > 0 and m.filled(bait) <= qty / 4


@campaign("trading_ahead", "broker")
def ahead_of_a_crowd(m, series, side, broker):
    """Many customers each want an ordinary amount, in either call, over several seconds."""
    series = m.rng.choice(m.series[:2])
    own = m.order(broker, series, side, m.lots(1, 3), m.best(series, -side, -3), fak=True)
    for _ in range(m.rng.randint(5, 8)):
        yield 0.2, 1.5
        wanted = m.rng.choice(m.series[:2])
        m.order(broker, wanted, side, m.lots(1, 2), m.best(wanted, -side, -10), m.customer(), fak=True)
    return m.filled(own) > 0


@campaign("trading_ahead", "broker")
def ahead_of_a_large_bid(m, series, side, broker):
    """The customer's order does not trade at once. It joins the book, and holds the price up."""
    own = m.order(broker, series, side, m.lots(1, 3), m.best(series, -side, -3), fak=True)
    yield 0.5, 6
    bid = m.order(broker, series, side, m.lots(6, 20), m.best(series, side, 1), m.customer())
    yield 3, 10
    m.change(bid)
    return m.filled(own) > 0


def passed(m, series, side, buyer, seller, qty):
    price = (m.best(series, 1) + m.best(series, -1)) // 2
    offer = m.order(seller, series, -side, qty, price)
    yield 0.05, 1.5
    bid = m.order(buyer, series, side, qty + m.rng.randint(0, 3), price, fak=True)
    m.change(offer)
    return m.filled(bid, against=offer) > 0


@campaign("prearranged", None, None, None, None)
def round_four_firms(m, series, side, *firms):
    qty, went_round = m.lots(1, 6), True
    for seller, buyer in zip(firms, (*firms[1:], firms[0]), strict=True):
        went_round &= yield from passed(m, series, side, buyer, seller, qty)
        yield 0.2, 2
    return went_round


@campaign("prearranged", None, None)
def back_later_and_unevenly(m, series, side, one, other):
    """The two orders never match exactly, and between 70% and 130% of the contracts come back."""
    qty = m.lots(2, 6)
    there = yield from passed(m, series, side, one, other, qty)
    yield 5, 20
    return there and (yield from passed(m, series, side, other, one, round(qty * m.rng.uniform(0.7, 1.3))))
