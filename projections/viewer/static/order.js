// One order's life in plain sentences, each with its moment, its rule and the market just before it.

import { get, newestOnly } from "./api.js";
import { empty, h, joined, muted, panel, problem, refill, rule, table } from "./dom.js";
import { count, plural, seriesName, words } from "./format.js";
import { hrefWith, link, orderLink, route } from "./route.js";
import { cautions, downloads } from "./tables.js";

const top = (price, qty) => (price ? `${price} × ${count(qty)}` : "none");
const pair = (bid, ask) => `${bid ?? "none"} / ${ask ?? "none"}`;

const strategyMarket = (before) => [
  h("div", null, muted("cNBBO "), pair(before.cnbb, before.cnbo)),
  h("div", null, muted("Book "), `${top(before.bid, before.bid_qty)} / ${top(before.ask, before.ask_qty)}`),
  before.legs.map((leg) => h("div", null, muted(seriesName(leg.series), " "), pair(leg.nbb, leg.nbo))),
];

function market({ market: before, strategy }) {
  if (strategy) return strategyMarket(strategy);
  if (!before) return null;
  const flags = [before.phase !== "open" && before.phase, before.luld !== "normal" && before.luld].filter(Boolean);
  return [
    h(
      "div",
      null,
      muted("NBBO "),
      pair(before.nbb, before.nbo),
      flags.map((name) => [" ", h("span", { class: "flag" }, words(name))]),
    ),
    h("div", null, muted("Book "), `${top(before.bid, before.bid_qty)} / ${top(before.ask, before.ask_qty)}`),
  ];
}

function ahead(queue) {
  if (!queue?.count) return null;
  const named = queue.orders.map((each) => [
    orderLink(each.order),
    ` ${count(each.qty)}${each.price ? ` at ${each.price}` : ""}`,
  ]);
  const rest = queue.count - named.length;
  return h(
    "p",
    { class: "aside" },
    "Ahead of it: ",
    joined(named, ", "),
    rest > 0 && `, and ${plural(rest, "other")}`,
  );
}

function arithmetic(pip) {
  if (!pip) return null;
  const levels = pip.levels.map((level) => h("p", { class: "aside" }, level.sentence));
  return [levels, h("p", { class: "aside" }, link("pip", { order: pip.order }, "See the allocation drawn"))];
}

function blockAllocation(block) {
  if (!block?.parties.length) return null;
  const columns = [
    ["Order", (party) => orderLink(party.order)],
    ["As", (party) => party.group],
    ["Its price", (party) => party.price, "number"],
    ["Size", (party) => count(party.offered), "number"],
    ["Filled", (party) => count(party.filled), "number"],
    ["At", (party) => party.filled_at, "number"],
  ];
  return table(columns, block.parties, { class: "inner" });
}

export function orderView() {
  const element = h("div", { class: "page" });
  const subject = (order) => h("span", { class: "ref subject" }, order);

  async function load([day, { order, series, from }], isStale) {
    if (!order) return refill(element, panel("Order", null, empty("Name an order, such as OFP:o1.")));
    const story = await get(`days/${day.date}/order`, { order, series, from }).catch((error) => error);
    if (isStale()) return;
    if (story instanceof Error) return refill(element, panel("Order", subject(order), problem(story.message)));
    const before = (step) => story.steps[story.steps.indexOf(step) - 1];
    const sameMoment = (step) => before(step)?.seq === step.seq && before(step).at === step.at;
    const prices = (step) => JSON.stringify([step.market, step.strategy]);
    const sameMarket = (step) => sameMoment(step) && prices(before(step)) === prices(step);
    const numbered = /^(trade|seq)#\d+$/.test(story.order);
    const seriesOf = (step) => (step.market ?? step.strategy?.legs[0])?.series;
    const mark = numbered ? null : story.order;
    const moment = (step) => link("market", { series: seriesOf(step), seq: step.seq, mark }, step.at);
    const told = (step) => [
      h("p", null, step.sentence),
      ahead(step.ahead),
      arithmetic(step.pip),
      blockAllocation(step.block),
    ];
    const columns = [
      ["Time", (step) => !sameMoment(step) && moment(step)],
      ["Seq", (step) => !sameMoment(step) && count(step.seq), "number"],
      ["Rule", (step) => rule(step.rule)],
      ["What happened", told, "prose"],
      ["The market just before", (step) => !sameMarket(step) && market(step), "whole"],
    ];
    const tools = h(
      "div",
      { class: "tools end" },
      story.series && muted(seriesName(story.series)),
      link("tape", numbered ? { seq: story.steps[0]?.seq } : { order: story.order }, "Its events on the tape"),
      downloads(`days/${day.date}/order`, { order, series, from }),
    );
    const later =
      story.more_from && h("a", { class: "button", href: hrefWith({ from: story.more_from }) }, "Later steps");
    return refill(
      element,
      panel(numbered ? "Story" : "Order", [subject(story.order), tools], h("p", { class: "summary" }, story.summary), cautions(story)),
      panel("Its life", later, table(columns, story.steps, { class: "story" })),
      day.verification.status !== "verified" && h("p", { class: "footnote" }, story.unproved),
    );
  }

  // On a large day the search takes seconds, and the reader may go elsewhere meanwhile.
  const loadNewest = newestOnly(load);
  function draw(day) {
    refill(element, panel("Order", subject(route.query.order), empty("Searching the record…")));
    loadNewest([day, route.query]);
  }
  return { element, draw, follows: (day) => day.verification.status };
}
