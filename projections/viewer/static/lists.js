// The day's auctions, GDOs, complex trades and connections, as tables that link to their moments.

import { get } from "./api.js";
import { empty, flag, joined, muted, page, panel, problem, tools } from "./dom.js";
import { side } from "./entries.js";
import { BLOCK_ENDS, PIP_ENDS, count, millis, seriesName, words } from "./format.js";
import { strategyCard, strategyName } from "./outside.js";
import { h } from "./page.js";
import {
  followButton,
  hrefWith,
  lastPlace,
  link,
  momentLink,
  orderLink,
  participantLink,
  route,
  tradeLink,
  underDay,
  usualSeq,
} from "./route.js";
import { seriesPicker } from "./series.js";
import { asked, drawing, filterBox, runningOn, serverTable } from "./tables.js";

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

/** A row's figures are those of its trades as they were made, so it must say which no longer stand so. */
function corrections({ busted, adjusted }) {
  const each = (ids, what) => ids.map((id) => h("div", null, flag(what), " ", tradeLink(id, route.day, `trade ${id}`)));
  return [each(busted, "busted"), each(adjusted, "adjusted")];
}

const follows = (day) => day.read_to;

const listView = (name, title, columns) => (show) => {
  const picker = seriesPicker({ optional: true });
  const rows = serverTable(name, () => [underDay(name), asked("series", "participant")]);
  function render(day) {
    const controls = tools(picker.controls(day), filterBox("participant", "Participant", 10));
    show(
      page(
        "filled",
        rows.panel(title, controls, (listed) => runningOn(columns, listed[name])),
      ),
    );
  }
  return { draw: drawing([rows, picker], render), follows };
};

export const pipsView = listView("pips", "Price Improvement Periods", [
  ...WHEN,
  ["PIP Order", (pip) => [orderLink(pip.order), corrections(pip)], "", "order"],
  ["Side", (pip) => side(pip.side), "", "side"],
  ["Size", (pip) => count(pip.qty), "number", "qty"],
  ["Primary", (pip) => words(pip.primary_type), "", "primary_type"],
  ["Start price", (pip) => pip.start_price, "number", "start_price"],
  ["Best level", (pip) => pip.best_price, "number", "best_price"],
  ["Initiator got", (pip) => pip.reason && count(pip.initiator_qty), "number", "initiator_qty"],
  ["End", (pip) => PIP_ENDS[pip.reason] ?? "running", "", "reason"],
  ["", (pip) => link("pip", { order: pip.order }, "Allocation")],
]);

export const blocksView = listView("blocks", "Block auctions", [
  ...WHEN,
  ["Mechanism", (block) => block.mechanism, "", "mechanism"],
  ["Agency Order", (block) => [orderLink(block.order), corrections(block)], "", "order"],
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

export const gdosView = listView("gdos", "Guaranteed Directed Orders", [
  ...WHEN,
  ["Directed Order", (gdo) => [orderLink(gdo.order), corrections(gdo)], "", "order"],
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
  ["Strategy", (trade) => [strategyName(trade.strategy, trade.seq), corrections(trade)], "whole", "strategy"],
  ["Units", (trade) => count(trade.qty), "number", "qty"],
  ["Net price", (trade) => trade.price, "number", "price"],
  ["Buyer", (trade) => party(trade.buy), "whole", "buy"],
  ["Seller", (trade) => party(trade.sell), "whole", "sell"],
  ON_TAPE,
];

export function strategiesView(show) {
  const trades = serverTable("trades", () => [underDay("complex-trades"), asked("series", "participant")]);
  let state = null;

  async function loadBooks(isStale, redraw, day) {
    const found = await get(underDay("strategies"), { seq: usualSeq(day), depth: 10, queue: 8 }).catch(
      (error) => error,
    );
    if (isStale()) return;
    state = found;
    redraw();
  }

  function books() {
    if (state instanceof Error) return problem(state.message);
    if (state?.strategies.length === 0) return empty("No complex order is resting or exposed at this moment.");
    return state?.strategies.map((strategy) => strategyCard(strategy, state));
  }

  function render(day) {
    const controls = tools(filterBox("participant", "Participant", 8), filterBox("series", "Leg", 20));
    const seqBox = filterBox("seq", "After seq", 7, { placeholder: state?.seq });
    show(
      page(
        "halves uneven filled",
        trades.panel("Complex trades", controls, COMPLEX_TRADES),
        panel("Strategies' books", [seqBox, state?.at && muted(`at ${millis(state.at)}`), followButton(day)], books()),
      ),
    );
  }
  return { draw: drawing([trades, { load: loadBooks }], render), follows };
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
  ["State", (each) => (each.live ? "● live" : flag("○ down")), "", "live"],
  ["Session Orders", (each) => some(each.session_orders), "number", "session_orders"],
];
const PARTICIPANTS = [
  ["Participant", (each) => participantLink(each.participant), "", "participant"],
  [
    "State",
    (each) => [
      each.enabled ? "enabled" : flag("disabled"),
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

export function connectionsView(show) {
  let seq = null;
  const standing = (list) =>
    serverTable(list, () => [underDay("participants"), { list, seq, ...asked("participant") }], `${list}_`);
  const [connections, participants] = ["connections", "participants"].map(standing);
  const changes = serverTable("connections", () => [underDay("connections"), asked("participant")]);

  function render(day) {
    seq = usualSeq(day);
    const now = connections.answer();
    const moment = now && muted("after seq ", momentLink(now.seq, lastPlace().series), ` at ${millis(now.at)}`);
    show(
      page(
        "halves filled",
        changes.panel("Changes and Session Orders", filterBox("participant", "Participant", 8), CHANGES),
        h(
          "div",
          { class: "stack" },
          connections.panel("Connections", [moment, followButton(day)], CONNECTIONS),
          participants.panel("Participants", null, PARTICIPANTS),
        ),
      ),
    );
  }
  return { draw: drawing([changes, connections, participants], render), follows };
}
