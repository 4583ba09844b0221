// The compliance reports: of one day, of all, and of one participant. Seqs and orders link to their places.

import { leadsTable } from "./alerts.js";
import { get } from "./api.js";
import { empty, labelled, page, panel, select, tools } from "./dom.js";
import { amount, capitalized, count, seriesName, words } from "./format.js";
import { h } from "./page.js";
import { href, orderLink, participantLink, route, tradeLink, underDay } from "./route.js";
import { asked, drawing, filterBox, filterBoxes, filters, narrow, runningOn, serverTable } from "./tables.js";

const PARTICIPANTS_NAMED = 200;
const FIRMS = new Set(["participant", "initiator", "ep", "counterparty"]);
const TEXTS = new Set([...FIRMS, "order_ref", "source", "underlying", "trader", "request_id", "firm_account"]);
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
  return runningOn(
    described.filter((_, number) => columns[number] !== hidden),
    rows,
  );
}

function choices(label, names, chosen, query) {
  const choice = (name) =>
    h(
      "a",
      { class: "button", name, href: () => href(route.view, query(name)), "aria-current": name === chosen && "page" },
      name,
    );
  return h("nav", { class: "tools choices", key: label, "aria-label": label }, names.map(choice));
}

/** The catalogue says which options a report has, and what each takes. */
function optionControl({ name, help, choices: values, is_flag: isFlag }) {
  const [label, value] = [capitalized(words(name)), route.query[name]];
  if (isFlag) {
    const onchange = ({ target }) => narrow(name, target.checked ? "true" : null);
    return labelled(label, h("input", { type: "checkbox", name, title: help, checked: value === "true", onchange }));
  }
  if (!values.length) return filterBox(name, label, 12, { title: help });
  const options = [["", "as usual"], ...values.map((each) => [each, each])];
  return labelled(
    label,
    select(name, options, value ?? "", (chosen) => narrow(name, chosen), { title: help }),
  );
}

/** `hidden` is the column that would say the same on every row. */
function reportTable(hidden) {
  const name = () => route.query.report ?? catalogue[0].name;
  const entry = () => catalogue.find((each) => each.name === name());
  const options = () => entry()?.options ?? [];
  const report = serverTable("rows", () => [
    underDay(`reports/${encodeURIComponent(name())}`),
    { ...filters(), ...asked(...options().map((each) => each.name)) },
  ]);

  function panels(...controls) {
    const names = catalogue.map((each) => each.name);
    const about = h("p", { class: "about muted" }, entry()?.description);
    const unproved = report.answer()?.unproved;
    return [
      choices("Reports", names, name(), (each) => ({ report: each, ...filters(), ...asked("pattern") })),
      report.panel(name(), [about, tools(controls, options().map(optionControl))], (listed) =>
        columnsOf(listed, hidden),
      ),
      unproved && h("p", { class: "footnote" }, capitalized(`${unproved}.`)),
    ];
  }
  return { load: report.load, panels };
}

const loadCatalogue = async () => (catalogue ??= (await get("reports")).reports);

export function reportsView(show) {
  const report = reportTable(route.day && "day");
  const drawReport = drawing([report], () => show(page("filled", report.panels(filterBoxes()))));
  return { draw: (...terms) => loadCatalogue().then(() => drawReport(...terms)) };
}

export function participantView(show) {
  const [report, alerts] = [reportTable("participant"), leadsTable("alerts", "alerts_")];
  let participants = null;

  function render() {
    const { participant } = route.query;
    const query = (each) => ({ participant: each, ...asked("from", "to", "report") });
    const menu = choices("Participants", participants.slice(0, PARTICIPANTS_NAMED), participant, query);
    show(
      page(
        "",
        panel("One participant", tools(filterBoxes()), h("div", { class: "padded" }, menu)),
        participant ? [report.panels(), alerts.panel()] : empty("Choose a participant to see what it did on each day."),
      ),
    );
  }

  async function draw(day, isStale) {
    [{ participants }] = await Promise.all([get("participants"), loadCatalogue()]);
    if (!isStale()) await drawing(route.query.participant ? [report, alerts] : [], render)(day, isStale);
  }
  return { draw };
}
