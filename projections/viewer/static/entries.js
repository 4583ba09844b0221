// Commands and events as lines of the tape.

import { joined, muted, rule } from "./dom.js";
import { count, millis, plural, words } from "./format.js";
import { h } from "./page.js";
import { href, hrefWith, link, marks, orderLink, tradeLink } from "./route.js";

const REFERENCES = new Set(["order", "buy", "sell", "primary", "contra", "ended_by"]);
const NAMES = ["order_id", "participant", "ep", "venue", "underlying"];
const SELF_EVIDENT = new Set(
  "series strategy legs mechanism account order_type primary_type routing duration".split(" "),
);
// A brief line leaves out bookkeeping, and values that go without saying.
const DETAIL = new Set([
  "trade_id",
  "buy_leaves",
  "sell_leaves",
  "nbb",
  "nbo",
  "aggressor",
  "until",
  "connection",
  "command",
  "role",
  "origin",
  "primary_id",
  "contra_id",
  "firm_account",
  "request_id",
  "first_trade_id",
  "last_trade_id",
  "cnbb",
  "cnbo",
]);
const ABOUT_DETAIL = /connect|bust|adjust/;
const USUAL = { order_type: "limit", duration: "day", account: "broker_dealer", routing: "no_route" };

export const side = (name) => h("span", { class: name }, name);

const quoted = (qty, price) => (price == null || !qty ? "none" : `${price} × ${count(qty)}`);

function value(name, given) {
  if (REFERENCES.has(name)) return orderLink(given);
  if (name === "trade_id") return tradeLink(given);
  if (name === "levels" || name === "fills") return String(given.length);
  return h("bdi", null, typeof given === "object" ? JSON.stringify(given).replaceAll(",", ", ") : String(given));
}

/** The fields that read as a phrase come first, and then the rest by name. */
function phrases(message, brief, series) {
  const { type, seq, at, rule: _, ...left } = message;
  const take = (name) => {
    const taken = left[name];
    delete left[name];
    return taken;
  };
  const parts = [];
  if (!("seq" in message) && left.connection) parts.push(muted(take("connection")));
  if (left.order) parts.push(orderLink(take("order")));
  parts.push(...NAMES.filter((name) => left[name]).map((name) => h("bdi", null, take(name))));
  if (left.side) parts.push(side(take("side")));
  if (left.qty != null && left.price != null) parts.push(`${count(take("qty"))} at ${take("price")}`);
  else if (left.qty != null) parts.push(count(take("qty")));
  if ("bid_qty" in left || "ask_qty" in left) {
    parts.push(`${quoted(take("bid_qty"), take("bid"))} / ${quoted(take("ask_qty"), take("ask"))}`);
  }
  if (left.series === series) take("series");
  const isShown = (name) => !brief || (left[name] !== USUAL[name] && (!DETAIL.has(name) || ABOUT_DETAIL.test(type)));
  const rest = Object.entries(left).filter(([name, given]) => given !== null && isShown(name));
  parts.push(
    ...rest.map(([name, given]) =>
      h("span", { class: "pair" }, !SELF_EVIDENT.has(name) && muted(words(name), " "), value(name, given)),
    ),
  );
  if (type === "pip_started" || type === "pip_ended") parts.push(link("pip", { order: message.order }, "allocation"));
  return joined(parts, " ");
}

export function eventLine(event, { brief = false, series } = {}) {
  const kind = h("span", { class: "type" }, event.type);
  return h(
    "div",
    { class: `event ${event.type}` },
    rule(event.rule),
    h("span", null, kind, " ", phrases(event, brief, series)),
  );
}

/** Timers that were due fire before the command does, and are recorded with it. Each may be of another series. */
function timerLines(events, options) {
  function heading({ at, seq, series }) {
    const label = `timer at ${options.brief ? millis(at) : at}`;
    return h("div", { class: "timers" }, series ? link("market", { series, seq, mark: marks() }, label) : label);
  }
  const begins = (event, before) =>
    event.at !== before?.at || (event.series && before.series && event.series !== before.series);
  return events.map((event, number) => [
    begins(event, events[number - 1]) && heading(event),
    eventLine(event, options),
  ]);
}

/** The series of what the tape is narrowed to. Without one, the server says which the command is about. */
function seriesMeant({ events }, { series, type, rule: code, order }) {
  const isWanted = (event) =>
    event.type === type || event.rule === code?.toUpperCase() || Object.values(event).includes(order);
  return series ?? events.find((event) => event.series && event.type !== "rejected" && isWanted(event))?.series;
}

/** `now` is the seq in view, if there is one. A guest is shown although the filter leaves it out. */
function entryRow(entry, options = {}) {
  const { seq, command, events, isGuest } = entry;
  const { brief, series, now } = options;
  const target = brief
    ? hrefWith({ seq, before: null, after: null })
    : href("market", { series: seriesMeant(entry, options), seq, mark: marks() });
  const cut = entry.event_count - events.length;
  const kind = `${isGuest ? "guest" : ""} ${seq > now ? "future" : ""}`;
  return h(
    "li",
    { key: seq, "data-seq": seq, class: kind, "aria-current": String(seq === now) },
    h(
      "a",
      { class: "when", href: target, title: command.at },
      h("span", null, count(seq)),
      h("span", null, brief ? millis(command.at) : command.at),
    ),
    h(
      "div",
      null,
      timerLines(
        events.filter((event) => event.at !== command.at),
        options,
      ),
      h("div", { class: "command" }, h("span", { class: "type" }, command.type), " ", phrases(command, brief, series)),
      events.filter((event) => event.at === command.at).map((event) => eventLine(event, options)),
      cut > 0 && h("div", { class: "event" }, h("span"), link("tape", { entry: seq }, plural(cut, "more event"))),
      isGuest && h("div", { class: "timers" }, "outside the filter"),
    ),
  );
}

export const entryList = (entries, options) =>
  h(
    "ol",
    { class: options?.brief ? "entries brief" : "entries" },
    entries.map((entry) => entryRow(entry, options)),
  );
