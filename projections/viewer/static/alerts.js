// Surveillance alerts, of one day or of all. Each opens the market at its moment, with its orders marked.

import { awaited } from "./api.js";
import { empty, h, joined, labelled, muted, panel, problem, refill, select } from "./dom.js";
import { SECOND, amount, clock, count, millis, nanos, plural, seriesName, words } from "./format.js";
import { change, href, orderLink, participantLink, route } from "./route.js";
import { cautions, filterBox, rowsOf, tableQuery, tableTools } from "./tables.js";

const [NAMED, MARKED] = [6, 100];
const ABOUT = " These use the usual thresholds, and surveil can set others.";
const ABOUT_DAYS = " The list of days says what has been proved.";
const AROUND = 10 * SECOND;

function momentOf(alert) {
  const [first, last] = [nanos(alert.first_at), nanos(alert.last_at)];
  const around = Math.max(AROUND, (last - first) / 2);
  const [from, to] = [first - around, last + around].map((at) => millis(clock(at)));
  const query = { series: alert.series, seq: alert.seq, from, to };
  return href("market", { ...query, mark: alert.orders.slice(0, MARKED) }, alert.day);
}

function evidence(alert) {
  const named = alert.orders.slice(0, NAMED).map((order) => orderLink(order, alert.day));
  const rest = alert.orders.length - named.length;
  return [
    h("p", null, alert.evidence),
    h("p", { class: "aside" }, joined(named, ", "), rest > 0 && `, and ${plural(rest, "more order")}`),
  ];
}

const COLUMNS = [
  ["Day", (alert) => alert.day, "whole", "day"],
  ["Time", (alert) => h("a", { href: momentOf(alert), title: "Open the moment" }, millis(alert.at)), "", "at"],
  ["Pattern", (alert) => h("b", null, words(alert.pattern)), "whole", "pattern"],
  [
    "Participant",
    (alert) => [participantLink(alert.participant), alert.trader && muted(" ", alert.trader)],
    "whole",
    "participant",
  ],
  ["Series", (alert) => alert.series && seriesName(alert.series), "whole", "series"],
  ["Contracts", (alert) => count(alert.contracts), "number", "contracts"],
  ["Dollars", (alert) => alert.amount && amount(alert.amount), "number", "amount"],
  ["Evidence", evidence, "prose"],
];

/** A panel that fills itself, since going through many days takes a while. */
export function alertsPanel(path, filters, controls, isStale, prefix = "") {
  const [results, tools] = [h("div"), h("div", { class: "tools end" })];
  const query = { ...filters, ...tableQuery(prefix) };
  const working = () => refill(results, empty("Going through the record…"));
  const drawn = awaited(path, query, isStale, working).then(
    (listed) => {
      if (isStale()) return null;
      const columns = route.day ? COLUMNS.slice(1) : COLUMNS;
      refill(tools, tableTools(listed, path, query, prefix));
      refill(
        results,
        h("p", { class: "summary muted" }, listed.caution, ABOUT, !route.day && ABOUT_DAYS),
        cautions(listed),
        rowsOf(listed, "alerts", columns, prefix),
      );
      return listed;
    },
    (error) => void refill(results, problem(error.message)),
  );
  return [panel("Alerts", [controls, tools], results), drawn];
}

export function alertsView() {
  const element = h("div", { class: "page filled" });
  async function draw(day, isStale) {
    const { pattern, participant, series } = route.query;
    const menu = h("span");
    const boxes = [filterBox("participant", "Participant", 10), filterBox("series", "Series", 18)];
    const controls = h("div", { class: "tools" }, menu, boxes);
    const path = day ? `days/${day.date}/alerts` : "alerts";
    const [shown, drawn] = alertsPanel(path, { pattern, participant, series }, controls, isStale);
    refill(element, shown);
    const listed = await drawn;
    if (!listed) return;
    const options = [["", "All"], ...Object.keys(listed.patterns).map((name) => [name, words(name)])];
    const choose = (value) => change({ pattern: value, offset: null });
    refill(menu, labelled("Pattern", select("pattern", options, pattern ?? "", choose)));
  }
  return { element, draw };
}
