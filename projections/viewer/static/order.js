// One order's life in plain sentences, each with its moment, its rule and the market just before it.

import { get } from "./api.js";
import { empty, endTools, flag, joined, muted, page, panel, panelOf, problem, rule, table } from "./dom.js";
import { count, plural, seriesName, words } from "./format.js";
import { h } from "./page.js";
import { href, link, orderLink, route, underDay } from "./route.js";
import { asked, cautions, downloads } from "./tables.js";

const top = (price, qty) => (price ? `${price}\u00a0×\u00a0${count(qty)}` : "none");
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
      flags.map((name) => [" ", flag(words(name))]),
    ),
    h("div", null, muted("Book "), `${top(before.bid, before.bid_qty)} / ${top(before.ask, before.ask_qty)}`),
  ];
}

function ahead(queue, day) {
  if (!queue?.count) return null;
  const named = queue.orders.map((each) => [
    orderLink(each.order, day),
    ` ${count(each.qty)}${each.price ? ` at ${each.price}` : ""}`,
  ]);
  const rest = queue.count - named.length;
  return h("p", { class: "aside" }, "Ahead of it: ", joined(named, ", "), rest > 0 && `, and ${plural(rest, "other")}`);
}

function arithmetic(pip, day) {
  if (!pip) return null;
  const levels = pip.levels.map((level) => h("p", { class: "aside" }, level.sentence));
  const drawn = h("a", { href: href("pip", { order: pip.order }, day) }, "See the allocation drawn");
  return [levels, h("p", { class: "aside" }, drawn)];
}

function blockAllocation(block, day) {
  if (!block?.parties.length) return null;
  const columns = [
    ["Order", (party) => orderLink(party.order, day)],
    ["As", (party) => party.group],
    ["Its price", (party) => party.price, "number"],
    ["Size", (party) => count(party.offered), "number"],
    ["Filled", (party) => count(party.filled), "number"],
    ["At", (party) => party.filled_at, "number"],
  ];
  return table(columns, block.parties, { class: "inner" });
}

const subject = (order) => h("span", { class: "ref subject" }, order);
const query = () => asked("order", "series", "from");

const isNumbered = (story) => /^(trade|seq)#\d+$/.test(story.order);
/** An order that is good till cancelled has a story for each day of its life. */
const daysOf = (story) => [...(story.earlier ?? []), story, ...(story.later ?? [])];

function steps(story) {
  const day = story.date;
  const before = (step) => story.steps[story.steps.indexOf(step) - 1];
  const sameMoment = (step) => before(step)?.seq === step.seq && before(step).at === step.at;
  const prices = (step) => JSON.stringify([step.market, step.strategy]);
  const sameMarket = (step) => sameMoment(step) && prices(before(step)) === prices(step);
  function moment(step) {
    const series = (step.market ?? step.strategy?.legs[0])?.series;
    const mark = isNumbered(story) ? null : story.order;
    return h("a", { href: href("market", { series, seq: step.seq, mark }, day) }, step.at);
  }
  const told = (step) => [
    h("p", null, step.sentence),
    ahead(step.ahead, day),
    arithmetic(step.pip, day),
    blockAllocation(step.block, day),
  ];
  const columns = [
    ["Time", (step) => !sameMoment(step) && moment(step)],
    ["Seq", (step) => !sameMoment(step) && count(step.seq), "number"],
    ["Rule", (step) => rule(step.rule)],
    ["What happened", told, "prose"],
    ["The market just before", (step) => !sameMarket(step) && market(step), "whole"],
  ];
  return table(columns, story.steps, { class: "story" });
}

function storyPanels(story) {
  const summary = (text) => h("p", { class: "summary" }, text);
  function dayPanel(each) {
    const rest = href("order", { ...query(), order: each.order, from: each.more_from }, each.date);
    const later = each.more_from && h("a", { class: "button", href: rest }, "Later steps");
    const title = story.life ? each.date : "Its life";
    return panelOf({ title, key: each.date }, later, story.life && summary(each.summary), steps(each));
  }
  const tools = endTools(
    story.series && muted(seriesName(story.series)),
    link("tape", isNumbered(story) ? { seq: story.steps[0]?.seq } : { order: story.order }, "Its events on the tape"),
    downloads(underDay("order"), query),
  );
  const title = isNumbered(story) ? "Story" : "Order";
  return [
    panel(title, [subject(story.order), tools], summary(story.life ?? story.summary), cautions(story)),
    daysOf(story).map(dayPanel),
  ];
}

export function orderView(show) {
  const alone = (said) => show(page("", panel("Order", route.query.order && subject(route.query.order), said)));
  let isDrawn = false;

  async function draw(day, isStale) {
    if (!route.query.order) return alone(empty("Name an order, such as OFP:o1."));
    if (!isDrawn) alone(empty("Searching the record…"));
    const story = await get(underDay("order"), query()).catch((error) => error);
    if (isStale()) return;
    isDrawn = true;
    if (story instanceof Error) return alone(problem(story.message));
    // Only the day in view has been replayed, and a story may rest on others.
    const isProved = day.proved_to >= day.commands && daysOf(story).length === 1;
    show(page("", storyPanels(story), !isProved && h("p", { class: "footnote" }, story.unproved.join(" "))));
  }
  return { draw };
}
