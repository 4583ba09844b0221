// What is under way in a series outside its book: its auction, GDOs, strategies, and orders that are elsewhere.

import { empty, facts, muted, table } from "./dom.js";
import { side } from "./entries.js";
import { count, millis, plural, seriesName, span, words } from "./format.js";
import { orderChip } from "./ladder.js";
import { h } from "./page.js";
import { link, orderLink } from "./route.js";

const card = (kind, title, aside, ...body) =>
  h("article", { class: `card ${kind}` }, h("header", null, h("h3", null, title), aside), body);
const terms = (order) => [
  side(order.side),
  ` ${count(order.qty)} `,
  order.price ? `at ${order.price}` : words(order.order_type),
];
const until = (order, now) => order.until && [millis(order.until), muted(` in ${span(now, order.until)}`)];
const more = (number) => number > 0 && h("p", { class: "muted" }, `and ${plural(number, "more order")}`);

function pipCard(pip, now) {
  const { order, primary } = pip;
  const offers = [
    ["Order", (each) => orderLink(each.order)],
    [
      "",
      (each) =>
        muted(each === primary ? `primary, ${words(pip.primary_type)}` : each.account === "customer" ? "customer" : ""),
    ],
    ["Price", (each) => each.price, "number"],
    ["Size", (each) => count(each.qty), "number"],
  ];
  return card(
    "auction",
    "PIP running",
    link("pip", { order: order.order }, "See its allocation"),
    h("p", null, orderLink(order.order), " ", terms(order), muted(" until "), until(order, now)),
    facts(
      [
        ["Start price", pip.start_price],
        ["Auction price", h("b", null, pip.auction_price)],
        ["Improvement limit", pip.improvement_limit],
        ["Surrenders", pip.surrender_qty && count(pip.surrender_qty)],
      ],
      "inline",
    ),
    table(offers, [primary, ...pip.improvements]),
    more(pip.more_improvements),
  );
}

function blockCard(block, now) {
  const { order, contra } = block;
  const role = (each) => (each === contra ? "Contra Order" : each.account === "customer" ? "customer" : "");
  const offers = [
    ["Order", (each) => orderLink(each.order)],
    ["", (each) => muted(role(each))],
    ["Price", (each) => each.price, "number"],
    ["Size", (each) => count(each.qty), "number"],
  ];
  return card(
    "auction",
    `${block.mechanism === "facilitation" ? "Facilitation" : "Solicitation"} running`,
    link("order", { order: order.order }, "See how it ends"),
    h("p", null, orderLink(order.order), " ", terms(order), muted(" until "), until(order, now)),
    block.surrender_qty && facts([["Surrenders", count(block.surrender_qty)]], "inline"),
    table(offers, [contra, ...block.responses]),
    more(block.more_responses),
  );
}

/** A line for each leg, which opens that series. */
export function strategyName(strategy, seq) {
  return strategy.split(" ").map((leg) => {
    const [series, ratio] = leg.split(":");
    const signed = ratio.startsWith("-") ? `−${ratio.slice(1)}` : `+${ratio}`;
    return h("div", null, `${signed} `, link("market", { series, seq }, seriesName(series)));
  });
}

export function strategyCard(strategy, { seq }) {
  const pair = (bid, ask) => `${bid ?? "none"} / ${ask ?? "none"}`;
  const levels = [
    ...strategy.asks.map((level) => ["sell", level]).reverse(),
    ...strategy.bids.map((level) => ["buy", level]),
  ];
  const queue = ({ orders, more_orders: rest }) => [
    orders.map((order) => (order.until ? orderChip(order, "outside", "Exposed") : orderChip(order, "complex"))),
    rest > 0 && muted(`+${count(rest)} more`),
  ];
  const columns = [
    ["Side", ([name]) => side(name)],
    ["Net price", ([, level]) => level.price, "number"],
    ["Units", ([, level]) => count(level.qty), "number"],
    ["First in line at left", ([, level]) => h("div", null, queue(level)), "queue prose"],
  ];
  const cut = (strategy.more?.bids ?? 0) + (strategy.more?.asks ?? 0);
  return card(
    "strategy",
    strategyName(strategy.strategy, seq),
    null,
    facts(
      [
        ["cNBBO", pair(strategy.cnbb, strategy.cnbo)],
        ["Implied", pair(strategy.implied_bid, strategy.implied_ask)],
      ],
      "inline",
    ),
    table(columns, levels),
    cut > 0 && h("p", { class: "muted" }, `and ${plural(cut, "more level")}`),
  );
}

function gdoCard(gdo) {
  const shelved = gdo.shelved_qty ? `${count(gdo.shelved_qty)} at ${gdo.shelved_price}` : "withdrawn";
  return card(
    "gdo",
    "Guaranteed Directed Order",
    null,
    h("p", null, `${gdo.ep} must `, side(gdo.side), ` ${count(gdo.qty)} at ${gdo.price} for `, orderLink(gdo.order)),
    facts([[`Shelved ${gdo.side === "buy" ? "bid" : "offer"}`, shelved]], "inline"),
  );
}

function listCard(series, name, title, detail) {
  const line = (order) => h("p", null, orderLink(order.order), " ", terms(order), detail(order));
  return series[name].length > 0 && card("outside", title, null, series[name].map(line), more(series.more?.[name]));
}

export function underWay(series, state) {
  const now = state.at;
  const cards = [
    series.pip && pipCard(series.pip, now),
    series.block && blockCard(series.block, now),
    ...series.gdos.map(gdoCard),
    listCard(series, "held", "Held by an Executing Participant", (order) => [
      muted(" by "),
      order.ep,
      muted(" until "),
      until(order, now),
    ]),
    listCard(series, "exposed", "Exposed", (order) => [
      muted(" shown at "),
      order.exposed_at,
      muted(" until "),
      until(order, now),
    ]),
    listCard(series, "routed", "Routed away", (order) => [muted(" to "), order.venue, muted(" at "), order.routed_at]),
    listCard(series, "waiting", "Waiting for the opening", () => null),
    ...state.strategies.map((strategy) => strategyCard(strategy, state)),
    state.more_strategies > 0 && empty(`and ${count(state.more_strategies)} more strategies`),
  ].filter(Boolean);
  return cards.length ? cards : empty("No auction is running, and no order is exposed, held or routed.");
}

export function awayQuotes(series) {
  const columns = [
    ["Away venue", (quote) => quote.venue],
    ["Size", (quote) => quote.bid && count(quote.bid_qty), "number"],
    ["Bid", (quote) => quote.bid, "number"],
    ["Offer", (quote) => quote.ask, "number"],
    ["Size", (quote) => quote.ask && count(quote.ask_qty), "number"],
  ];
  return series.away.length > 0 && table(columns, series.away, { class: "venues" });
}
