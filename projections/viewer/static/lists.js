// The day's auctions, GDOs, complex trades and connections, as tables that link to their moments.

import { get } from "./api.js";
import { empty, h, joined, muted, panel, problem, refill } from "./dom.js";
import { side } from "./entries.js";
import { BLOCK_ENDS, PIP_ENDS, count, millis, seriesName, words } from "./format.js";
import { strategyCard, strategyName } from "./outside.js";
import { hrefWith, link, momentLink, orderLink, participantLink, route } from "./route.js";
import { seriesPicker } from "./series.js";
import { cautions, filterBox, rowsOf, tableQuery, tableTools } from "./tables.js";

const some = (number) => (number ? count(number) : muted("–"));
const WHEN = [
  ["Time", (row) => momentLink(row.seq, row.series, millis(row.at)), "", "at"],
  ["Seq", (row) => count(row.seq), "number", "seq"],
  ["Series", (row) => seriesName(row.series), "whole", "series"],
];
/** A time that moves the rest of its own page to that moment. */
const HERE = [
  "Time",
  (row) =>
    h(
      "a",
      { href: hrefWith({ seq: row.seq }), "aria-current": String(row.seq) === route.query.seq && "true" },
      millis(row.at),
    ),
  "",
  "at",
];
const ON_TAPE = ["Seq", (row) => link("tape", { seq: row.seq }, count(row.seq)), "number", "seq"];
const usualSeq = (day) => route.query.seq ?? (day.close_seq ? day.close_seq - 1 : day.commands);

/** A mistyped filter is answered in the panel, where it can be mended. */
async function tablePanel(title, controls, path, filters, name, columns, prefix = "") {
  const query = { ...filters, ...tableQuery(prefix) };
  const listed = await get(path, query).catch((error) => error);
  if (listed instanceof Error) return () => panel(title, controls(), problem(listed.message));
  return () =>
    panel(
      title,
      [controls(listed), tableTools(listed, path, query, prefix)],
      cautions(listed),
      rowsOf(listed, name, columns, prefix),
    );
}

function listView(name, title, columns) {
  const element = h("div", { class: "page filled" });
  const picker = seriesPicker({ optional: true });
  const controls = () => h("div", { class: "tools" }, picker.element, filterBox("participant", "Participant", 10));
  async function draw(day, isStale) {
    const { series, participant } = route.query;
    const [made] = await Promise.all([
      tablePanel(title, controls, `days/${day.date}/${name}`, { series, participant }, name, columns),
      picker.draw(day),
    ]);
    if (!isStale()) refill(element, made());
  }
  return { element, draw, follows: (day) => day.read_to };
}

export const pipsView = () =>
  listView("pips", "Price Improvement Periods", [
    ...WHEN,
    ["PIP Order", (pip) => orderLink(pip.order), "", "order"],
    ["Side", (pip) => side(pip.side), "", "side"],
    ["Size", (pip) => count(pip.qty), "number", "qty"],
    ["Primary", (pip) => words(pip.primary_type), "", "primary_type"],
    ["Start price", (pip) => pip.start_price, "number", "start_price"],
    ["Best level", (pip) => pip.best_price, "number", "best_price"],
    ["Initiator got", (pip) => pip.reason && count(pip.initiator_qty), "number", "initiator_qty"],
    ["End", (pip) => PIP_ENDS[pip.reason] ?? "running", "", "reason"],
    ["", (pip) => link("pip", { order: pip.order }, "Allocation")],
  ]);

export const blocksView = () =>
  listView("blocks", "Block auctions", [
    ...WHEN,
    ["Mechanism", (block) => block.mechanism, "", "mechanism"],
    ["Agency Order", (block) => orderLink(block.order), "", "order"],
    ["Side", (block) => side(block.side), "", "side"],
    ["Size", (block) => count(block.qty), "number", "qty"],
    ["Block price", (block) => block.price, "number", "price"],
    ["Contra Order", (block) => orderLink(block.contra), "", "contra"],
    ["Contra got", (block) => block.outcome && count(block.contra_qty), "number", "contra_qty"],
    [
      "End",
      ({ outcome, end_seq: seq, series }) =>
        outcome ? momentLink(seq, series, BLOCK_ENDS[outcome] ?? outcome) : "running",
      "",
      "outcome",
    ],
  ]);

export const gdosView = () =>
  listView("gdos", "Guaranteed Directed Orders", [
    ...WHEN,
    ["Directed Order", (gdo) => orderLink(gdo.order), "", "order"],
    ["Executing Participant", (gdo) => participantLink(gdo.ep), "", "ep"],
    ["GDO's side", (gdo) => side(gdo.side), "", "side"],
    ["First size", (gdo) => count(gdo.qty), "number", "qty"],
    ["First price", (gdo) => gdo.price, "number", "price"],
    ["Traded", (gdo) => some(gdo.traded), "number", "traded"],
    [
      "End",
      (gdo) =>
        gdo.reason
          ? momentLink(gdo.end_seq, gdo.series, gdo.reason === "pip" ? "PIP started" : words(gdo.reason))
          : "pending",
      "",
      "reason",
    ],
  ]);

const party = (order) => (order ? orderLink(order) : muted("the legs"));
const COMPLEX_TRADES = [
  HERE,
  ["Strategy", (trade) => strategyName(trade.strategy, trade.seq), "whole", "strategy"],
  ["Units", (trade) => count(trade.qty), "number", "qty"],
  ["Net price", (trade) => trade.price, "number", "price"],
  ["Buyer", (trade) => party(trade.buy), "whole", "buy"],
  ["Seller", (trade) => party(trade.sell), "whole", "sell"],
  ON_TAPE,
];

export function strategiesView() {
  const element = h("div", { class: "page halves uneven filled" });
  async function draw(day, isStale) {
    const { series, participant } = route.query;
    const controls = () => [filterBox("participant", "Participant", 8), filterBox("series", "Leg", 18)];
    const path = `days/${day.date}/complex-trades`;
    const [trades, state] = await Promise.all([
      tablePanel("Complex trades", controls, path, { series, participant }, "trades", COMPLEX_TRADES),
      get(`days/${day.date}/strategies`, { seq: usualSeq(day), depth: 10, queue: 8 }),
    ]);
    if (isStale()) return;
    const books = state.strategies.map((strategy) => strategyCard(strategy, state));
    refill(
      element,
      trades(),
      panel(
        "Strategies' books",
        [filterBox("seq", "After seq", 7, { placeholder: state.seq }), muted(`at ${millis(state.at)}`)],
        books.length ? books : empty("No complex order is resting or exposed at this moment."),
      ),
    );
  }
  return { element, draw, follows: (day) => day.read_to };
}

const CONNECTIONS = [
  ["Connection", (each) => each.connection, "", "connection"],
  [
    "Participant",
    (each) => joined([participantLink(each.participant), each.trader].filter(Boolean), " / "),
    "",
    "participant",
  ],
  ["Component", (each) => each.component, "", "component"],
  ["State", (each) => (each.live ? "● live" : h("span", { class: "flag" }, "○ down")), "", "live"],
  ["Session Orders", (each) => some(each.session_orders), "number", "session_orders"],
];
const PARTICIPANTS = [
  ["Participant", (each) => participantLink(each.participant), "", "participant"],
  [
    "State",
    (each) => [
      each.enabled ? "enabled" : h("span", { class: "flag" }, "disabled"),
      each.disabled_traders.length > 0 && ` but for ${each.disabled_traders.join(", ")}`,
    ],
    "",
    "enabled",
  ],
  ["Appointments", (each) => each.appointments.join(" "), "", "appointments"],
  ["Directed Orders", (each) => (each.accepts_directed ? "accepts" : muted("–")), "", "accepts_directed"],
  ["Notices waiting", (each) => some(each.notices.length), "number"],
];
const CHANGES = [
  HERE,
  ["Of", (row) => [row.name, row.participant && muted(" ", row.participant)], "whole", "name"],
  ["Change", (row) => [words(row.change), row.reason && muted(" ", words(row.reason))], "", "change"],
  ["Cancelled", (row) => some(row.cancelled), "number", "cancelled"],
  ["Spared", (row) => some(row.spared), "number", "spared"],
  ["Notices sent", (row) => some(row.notices_delivered), "number", "notices_delivered"],
  ON_TAPE,
];

export function connectionsView() {
  const element = h("div", { class: "page halves filled" });
  async function draw(day, isStale) {
    const [{ participant }, path] = [route.query, `days/${day.date}`];
    const filter = () => filterBox("participant", "Participant", 8);
    const moment = (listed) => listed && muted("after seq ", momentLink(listed.seq), ` at ${millis(listed.at)}`);
    const standing = (title, controls, list, columns) => {
      const filters = { list, seq: usualSeq(day), participant };
      return tablePanel(title, controls, `${path}/participants`, filters, list, columns, `${list}_`);
    };
    const changes = "Changes and Session Orders";
    const [history, connections, participants] = await Promise.all([
      tablePanel(changes, filter, `${path}/connections`, { participant }, "connections", CHANGES),
      standing("Connections", moment, "connections", CONNECTIONS),
      standing("Participants", () => null, "participants", PARTICIPANTS),
    ]);
    if (!isStale()) refill(element, history(), h("div", { class: "stack" }, connections(), participants()));
  }
  return { element, draw, follows: (day) => day.read_to };
}
