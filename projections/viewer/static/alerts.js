// Surveillance alerts, of one day or of all. Each opens the market at its moment, with its orders marked.

import { joined, labelled, muted, page, select, tools } from "./dom.js";
import { SECOND, amount, clock, count, millis, nanos, plural, seriesName, words } from "./format.js";
import { h } from "./page.js";
import { href, orderLink, participantLink, route, underDay } from "./route.js";
import { asked, drawing, filterBoxes, filters, narrow, serverTable } from "./tables.js";

const [NAMED, MARKED] = [6, 100];
const ABOUT = " These use the usual thresholds, and surveil can set others.";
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
  const id = h("span", { class: "hash alert-id", title: "The id that casefile takes" }, alert.alert_id);
  return [
    h("p", null, alert.evidence),
    h(
      "p",
      { class: "aside" },
      ["Alert ", id, named.length > 0 && " · ", joined(named, ", ")],
      rest > 0 && `, and ${plural(rest, "more order")}`,
    ),
  ];
}

const COLUMNS = [
  ["Day", (alert) => alert.day, "whole", "day"],
  ["Time", (alert) => h("a", { href: momentOf(alert), title: "Open the moment" }, millis(alert.at)), "time", "at"],
  ["Pattern", (alert) => h("b", null, words(alert.pattern)), "whole pattern", "pattern"],
  [
    "Participant",
    (alert) => [participantLink(alert.participant), alert.trader && muted(" ", alert.trader)],
    "whole firm",
    "participant",
  ],
  ["Series", (alert) => alert.series && seriesName(alert.series), "whole series", "series"],
  ["Contracts", (alert) => count(alert.contracts), "number", "contracts"],
  ["Dollars", (alert) => alert.amount && amount(alert.amount), "number", "amount"],
  ["Evidence", evidence, "prose"],
];

export function alertsTable(prefix) {
  const alerts = serverTable("alerts", () => [underDay("alerts"), { ...filters(), ...asked("pattern") }], prefix);
  let patterns = [];

  function panel(...controls) {
    const listed = alerts.answer();
    patterns = listed ? Object.keys(listed.patterns) : patterns;
    // A list that is narrowed to several patterns, or to a misspelt one, must not say "All".
    const chosen = String(route.query.pattern ?? "");
    const options = [...new Set(["", ...patterns, chosen])].map((name) => [name, words(name) || "All"]);
    const menu = labelled(
      "Pattern",
      select("pattern", options, chosen, (value) => narrow("pattern", value)),
    );
    const caution = listed && h("p", { class: "about muted" }, listed.caution, ABOUT);
    return alerts.panel("Alerts", [caution, tools(menu, controls)], route.day ? COLUMNS.slice(1) : COLUMNS);
  }
  return { load: alerts.load, panel };
}

export function alertsView(show) {
  const alerts = alertsTable();
  return { draw: drawing([alerts], () => show(page("filled", alerts.panel(filterBoxes())))) };
}
