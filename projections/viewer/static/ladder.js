// The book at one moment, price by price, with whatever stands outside it drawn at its price.

import { empty, muted } from "./dom.js";
import { cents, count, words } from "./format.js";
import { h } from "./page.js";
import { marks, orderLink } from "./route.js";

const other = (side) => (side === "buy" ? "sell" : "buy");
const MARKS = { gtc: "GTC", session: "Session" };

const chip = (attributes, label, order, qty, ...notes) =>
  h("span", attributes, label && h("b", null, label), orderLink(order), h("span", { class: "qty" }, count(qty)), notes);

export function orderChip(order, kind = "resting", label = null) {
  const customer = order.account === "customer" && h("abbr", { title: "Customer" }, "C");
  const attributes = {
    key: order.order,
    class: `chip ${kind} ${marks().includes(order.order) ? "marked" : ""}`,
    title: `${words(order.account)}, ${order.duration}`,
  };
  return chip(
    attributes,
    label,
    order.order,
    order.qty,
    customer,
    MARKS[order.duration] && muted(MARKS[order.duration]),
  );
}

/** What is in neither queue, as [side, price, chip]. */
function overlays({ exposed, gdos, pip, block }) {
  const shelved = gdos.filter((gdo) => gdo.shelved_qty);
  return [
    ...exposed.map((order) => [order.side, order.exposed_at, orderChip(order, "outside", "Exposed")]),
    ...gdos.map((gdo) => [gdo.side, gdo.price, chip({ class: "chip gdo" }, "GDO", `${gdo.ep}#gdo`, gdo.qty)]),
    ...shelved.map((gdo) => [
      gdo.side,
      gdo.shelved_price,
      chip({ class: "chip shelved" }, "Shelved", `${gdo.ep}#quote`, gdo.shelved_qty),
    ]),
    ...(pip
      ? [
          [pip.order.side, pip.start_price, orderChip(pip.order, "auction", "PIP")],
          [other(pip.order.side), pip.primary.price, orderChip(pip.primary, "auction", "Primary")],
          ...pip.improvements.map((order) => [order.side, order.price, orderChip(order, "auction", "Improves")]),
        ]
      : []),
    ...(block
      ? [
          [block.order.side, block.price, orderChip(block.order, "auction", "Agency")],
          [block.contra.side, block.price, orderChip(block.contra, "auction", "Contra")],
          ...block.responses.map((order) => [order.side, order.price, orderChip(order, "auction", "Response")]),
        ]
      : []),
  ];
}

function rowsOf(series) {
  const rows = new Map();
  const blank = () => ({ level: null, outside: [], away: [] });
  const at = (price, side) => (rows.get(price) ?? rows.set(price, { buy: blank(), sell: blank() }).get(price))[side];
  for (const level of series.bids) at(level.price, "buy").level = level;
  for (const level of series.asks) at(level.price, "sell").level = level;
  for (const quote of series.away) {
    if (quote.bid) at(quote.bid, "buy").away.push([quote.venue, quote.bid_qty]);
    if (quote.ask) at(quote.ask, "sell").away.push([quote.venue, quote.ask_qty]);
  }
  for (const [side, price, element] of overlays(series)) at(price, side).outside.push(element);
  return [...rows].sort(([one], [two]) => cents(two) - cents(one));
}

function sideCells(side, { level, outside, away }, largest, showMore) {
  const more =
    level?.more_orders > 0 &&
    h("button", { type: "button", class: "chip cut", onclick: showMore.queue }, `+${count(level.more_orders)} more`);
  const bar = level && h("span", { class: "bar", style: `width: ${(100 * level.qty) / largest}%` });
  const venues = away.map(([venue, qty]) => `${venue} ${count(qty)}`).join(", ");
  const cells = [
    h("td", { class: `size ${side}` }, bar, level && h("span", null, count(level.qty))),
    h(
      "td",
      { class: `queue ${side}` },
      h(
        "div",
        null,
        level?.orders.map((order) => orderChip(order)),
        more,
        outside,
      ),
    ),
    h(
      "td",
      { class: `away ${side}`, title: venues },
      away.length > 0 && count(away.reduce((sum, [, qty]) => sum + qty, 0)),
    ),
  ];
  return side === "buy" ? cells.reverse() : cells;
}

export function ladder(series, showMore) {
  const rows = rowsOf(series);
  if (!rows.length) return empty("The book is empty, and no other exchange quotes this series.");
  const largest = Math.max(1, ...[...series.bids, ...series.asks].map((level) => level.qty));
  const row = ([price, { buy, sell }]) => {
    const [isNbb, isNbo] = [price === series.nbb, price === series.nbo];
    const tag = (is, name) => h("small", null, is && name);
    const middle = h(
      "th",
      { scope: "row", class: "price" },
      tag(isNbb, "NBB"),
      h("span", null, price),
      tag(isNbo, "NBO"),
    );
    const kind = `${isNbb ? "nbb" : ""} ${isNbo ? "nbo" : ""}`;
    return h(
      "tr",
      { key: price, "data-price": price, class: kind },
      sideCells("buy", buy, largest, showMore),
      middle,
      sideCells("sell", sell, largest, showMore),
    );
  };
  const cut = (number, what) =>
    number > 0 &&
    h(
      "tr",
      { key: what },
      h(
        "td",
        { colspan: 7, class: "cut" },
        h("button", { type: "button", onclick: showMore.depth }, `${count(number)} more ${what}`),
      ),
    );
  const headings = [
    ["Away", "away buy"],
    ["Buying, first in line at right", "queue buy"],
    ["Bid", "size buy"],
    ["Price", "price"],
    ["Offer", "size sell"],
    ["Selling, first in line at left", "queue sell"],
    ["Away", "away sell"],
  ];
  return h(
    "table",
    { class: "ladder" },
    h(
      "thead",
      null,
      h(
        "tr",
        null,
        headings.map(([text, kind]) => h("th", { scope: "col", class: kind }, text)),
      ),
    ),
    h("tbody", null, cut(series.more?.asks, "offer levels"), rows.map(row), cut(series.more?.bids, "bid levels")),
  );
}
