// The compliance reports: of one day, and of one participant across days. Seqs and orders link to their places.

import { alertsPanel } from "./alerts.js";
import { awaited, get } from "./api.js";
import { empty, h, muted, panel, problem, refill } from "./dom.js";
import { amount, count, seriesName, words } from "./format.js";
import { href, hrefWith, orderLink, participantLink, route, tradeLink } from "./route.js";
import { capitalized } from "./status.js";
import { cautions, filterBox, rowsOf, tableQuery, tableTools } from "./tables.js";

const FILTERS = [
  ["participant", "Participant", 10],
  ["trader", "Trader", 6],
  ["class", "Class", 6],
];
const EXTRA_FILTERS = {
  "order-trail": [["order", "Order", 18]],
  "execution-quality": [["horizon", "Horizon, s", 4]],
  quoting: [
    ["threshold", "Threshold %", 4],
    ["max_width", "Max width", 4],
    ["min_size", "Min size", 4],
  ],
};
const FIRMS = new Set(["participant", "initiator", "ep", "counterparty"]);
const TEXTS = new Set([...FIRMS, "order_ref", "source", "underlying", "trader", "request_id", "firm_account"]);
const OF_A_PARTICIPANT = "day-summary activity positions blotter orders execution-quality quoting".split(" ");
let catalogue = null;

function columnsOf({ columns, rows }, hidden) {
  const field = (row, name) => row[columns.indexOf(name)];
  const described = columns.map((name, number) => {
    const numeric =
      !TEXTS.has(name) && rows.every((row) => row[number] === null || /^-?\d+(\.\d+)?$/.test(row[number]));
    function cell(row) {
      const [value, day, series] = [row[number], field(row, "day") ?? route.day, field(row, "series")];
      if (value === null) return null;
      if (name === "day") return h("a", { href: href("market", null, day) }, value);
      if (name === "seq" && day) {
        const query = { series: typeof series === "string" && !series.includes(" ") ? series : null, seq: value };
        return h("a", { href: href("market", { ...query, mark: field(row, "order_ref") }, day) }, count(value));
      }
      if (name.endsWith("order_ref") && day) return orderLink(value, day);
      if (name === "trade_id" && day) return tradeLink(value, day);
      if (FIRMS.has(name) && typeof value === "string") return participantLink(value);
      if (typeof value === "number") return count(value);
      return name === "series" ? seriesName(value) : numeric ? amount(value) : value;
    }
    return [words(name), cell, numeric ? "number" : name === "detail" ? "prose" : "whole", name];
  });
  return described.filter((_, number) => columns[number] !== hidden);
}

function choices(names, chosen, target) {
  const choice = (name) =>
    h("a", { class: "button", name, href: target(name), "aria-current": name === chosen && "page" }, name);
  return h("nav", { class: "tools choices", "aria-label": "Reports" }, names.map(choice));
}

/** A panel that fills itself. `hidden` is the column that would say the same on every row. */
function reportPanel(name, path, filters, controls, hidden, isStale) {
  const [results, tools] = [h("div"), h("div", { class: "tools end" })];
  const query = { ...filters, ...tableQuery() };
  const about = muted(catalogue.find((each) => each.name === name)?.description);
  function working({ projected, to_project: total }) {
    const progress = () => `Projecting the record, which is done once: ${count(projected)} of ${count(total)}.`;
    refill(results, empty(total ? progress() : "Working…"));
  }
  async function load() {
    if (name === "order-trail" && !filters.order) return refill(results, empty("Name an order, such as OFP:o1."));
    const report = await awaited(path, query, isStale, working).catch((error) => error);
    if (isStale()) return;
    if (report instanceof Error) return refill(results, problem(report.message));
    refill(tools, tableTools(report, path, query));
    const caveat = report.unproved ? h("p", { class: "footnote" }, capitalized(`${report.unproved}.`)) : null;
    return refill(results, cautions(report), rowsOf(report, "rows", columnsOf(report, hidden)), caveat);
  }
  return [panel(name, [about, controls, tools], results), load()];
}

export function reportsView() {
  const element = h("div", { class: "page filled" });
  async function draw(day, isStale) {
    catalogue ??= (await get("reports")).reports;
    const { report: name = catalogue[0].name, participant, trader, class: underlying } = route.query;
    const fields = [...FILTERS, ...(EXTRA_FILTERS[name] ?? [])];
    const filters = Object.fromEntries(fields.map(([field]) => [field, route.query[field]]));
    const path = `days/${day.date}/reports/${encodeURIComponent(name)}`;
    const boxes = fields.map((field) => filterBox(...field));
    const [shown, drawn] = reportPanel(name, path, filters, boxes, "day", isStale);
    const names = catalogue.map((each) => each.name);
    refill(
      element,
      choices(names, name, (report) => href("reports", { report, participant, trader, class: underlying })),
      shown,
    );
    await drawn;
  }
  return { element, draw };
}

export function participantView() {
  const element = h("div", { class: "page" });
  async function draw(_, isStale) {
    catalogue ??= (await get("reports")).reports;
    const { participants } = await get("participants");
    if (isStale()) return;
    const { participant, trader, from, to, report: name = OF_A_PARTICIPANT[0] } = route.query;
    const date = { placeholder: "YYYY-MM-DD" };
    const controls = [
      filterBox("participant", "Name", 10),
      filterBox("trader", "Trader", 8),
      filterBox("from", "From", 10, date),
      filterBox("to", "To", 10, date),
    ];
    const named = (each) =>
      h("a", { class: "button", href: href("participant", { participant: each, from, to }) }, each);
    const menu = participants.slice(0, 200).map(named);
    menu[participants.indexOf(participant)]?.setAttribute("aria-current", "page");
    const heading = panel(
      "Participant",
      h("div", { class: "tools" }, controls),
      h("nav", { class: "tools choices padded", "aria-label": "Participants" }, menu),
    );
    if (!participant) return refill(element, heading, empty("Choose a participant to see what it did on each day."));
    const filters = { participant, trader, from, to };
    const path = `reports/${encodeURIComponent(name)}`;
    const [report, reported] = reportPanel(name, path, filters, null, "participant", isStale);
    const [alerts, alerted] = alertsPanel("alerts", filters, null, isStale, "alerts_");
    refill(
      element,
      heading,
      choices(OF_A_PARTICIPANT, name, (each) => hrefWith({ report: each, sort: null, offset: null })),
      report,
      alerts,
    );
    await Promise.all([reported, alerted]);
  }
  return { element, draw };
}
