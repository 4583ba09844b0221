// One series at one moment: its chart, its ladder, what is under way, and the tape.

import { get, newestOnly } from "./api.js";
import { chart, legend } from "./chart.js";
import { empty, facts, fill, h, joined, muted, panel } from "./dom.js";
import { clock, count, nanos, plural, words } from "./format.js";
import { ladder } from "./ladder.js";
import { awayQuotes, underWay } from "./outside.js";
import { change, hrefWith, marks, orderLink, route } from "./route.js";
import { seriesPicker } from "./series.js";
import { tape } from "./tape.js";
import { travel } from "./travel.js";

const [DEPTH, QUEUE, MOST, MARKS_NAMED] = [25, 8, 1000, 12];

const grow = (name, usual) => () => change({ [name]: Math.min(MOST, 5 * (route.query[name] ?? usual)) });
const SHOW_MORE = { depth: grow("depth", DEPTH), queue: grow("queue", QUEUE) };

function standing(series) {
  const state = (name, usual) => h("span", { class: name === usual ? null : "flag" }, words(name));
  const pairs = [
    ["NBB", h("b", { class: "buy" }, series.nbb ?? "none")],
    ["NBO", h("b", { class: "sell" }, series.nbo ?? "none")],
    ["Last", series.last_trade ?? "none"],
    ["Class", state(series.phase, "open")],
    ["LULD", state(series.luld, "normal")],
  ];
  return facts(pairs, "inline");
}

function markedOrders() {
  const named = marks().slice(0, MARKS_NAMED).map((order) => orderLink(order));
  const rest = marks().length - named.length;
  return (
    named.length > 0 && [
      muted("Marked"),
      h("span", null, joined(named, " "), rest > 0 && ` and ${count(rest)} more`),
      h("a", { href: hrefWith({ mark: null }) }, "Clear"),
    ]
  );
}

/** The URL may name a time, or nothing. It is completed, so that what a colleague opens is what was seen. */
async function findMoment(day, isStale) {
  const { seq, at, series, order } = route.query;
  const usual = day.close_seq ? day.close_seq - 1 : day.commands;
  const moment = await get(`days/${day.date}/moment`, at && !seq ? { at } : { seq: seq ?? usual });
  if (isStale()) return null;
  // A timer of another series may have fired with the command, and the order that is asked about tells which is meant.
  const asked = [order, ...marks()].filter(Boolean);
  const ofOrder = moment.events.filter((event) => asked.some((each) => Object.values(event).includes(each)));
  const touched =
    (seq || at) &&
    [...ofOrder, moment.command, ...moment.events].find((each) => each.series && each.type !== "rejected")?.series;
  change(
    { series: series ?? (touched || day.busiest_series), seq: moment.seq, at: null },
    { replace: true, quietly: true },
  );
  return moment;
}

export function marketView() {
  const view = { day: null, moment: null, range: [0, 1] };
  const mover = travel(view);
  const picture = chart({ onTime: (at) => mover.toTime(clock(at)), onSeq: mover.toSeq, onZoom: mover.zoom });
  const [picker, entries] = [seriesPicker(), tape(true)];
  const [totals, summary, book, beside, stamp] = [
    muted(),
    h("div"),
    h("div", { class: "book" }),
    h("div", { class: "cards" }),
    muted(),
  ];
  const [symbol, keys] = [h("span", { class: "hash muted" }), h("div")];
  const marked = h("div", { class: "tools marks" });
  const element = [
    h("div", { class: "bar tools" }, picker.element, mover.controls, marked),
    panel(
      "NBBO and trades",
      [totals, h("div", { class: "tools end" }, keys, mover.zooms)],
      picture.element,
      mover.slider,
    ),
    panel("Under way", h("div", { class: "tools end" }, symbol), beside),
    panel("Ladder", [summary, h("div", { class: "tools end" }, stamp)], book),
    entries.element,
  ];
  let [charted, centred] = [null, null];

  async function drawChart(day, isStale) {
    const { series, from, to, mark } = route.query;
    const key = JSON.stringify([series, from, to, mark, day.read_to]);
    if (key === charted || !series) return;
    const columns = Math.min(2000, Math.max(100, Math.round(picture.element.clientWidth / 2)));
    const data = await get(`days/${day.date}/chart`, { series, from, to, columns, mark });
    if (isStale()) return;
    charted = key;
    view.range = [nanos(data.from), nanos(data.to)];
    const busted = data.busted_count ? `, besides ${count(data.busted_count)} busted` : "";
    totals.textContent = `${plural(data.trade_count, "trade")}, ${plural(data.volume, "contract")}${busted}`;
    fill(keys, legend(data));
    picture.draw(data);
  }

  /** The touch stays in the middle of the panel until the reader scrolls away from it. */
  function centre() {
    const box = book.parentElement;
    const key = `${route.query.series} ${book.querySelector(".nbo")?.dataset.price}`;
    const rows = [...book.querySelectorAll(".nbo, .nbb")];
    if (!rows.length || (centred?.key === key && centred.top !== box.scrollTop)) return;
    box.scrollTop =
      (rows[0].offsetTop + rows.at(-1).offsetTop + rows.at(-1).offsetHeight - box.clientHeight) / 2 - 12;
    centred = { key, top: box.scrollTop };
  }

  async function drawState(day, seq, isStale) {
    const { series, depth = DEPTH, queue = QUEUE } = route.query;
    const query = { seq, series, depth, queue, mark: marks() };
    const state = series && (await get(`days/${day.date}/state`, query).catch((error) => error));
    if (isStale()) return;
    book.dataset.seq = seq;
    symbol.textContent = series ?? "";
    if (!state || state instanceof Error) {
      fill(book, empty(state?.message ?? "No series is listed yet."));
      for (const part of [summary, beside, stamp]) fill(part);
      return;
    }
    const [shown] = state.series;
    fill(summary, standing(shown));
    fill(
      stamp,
      `after seq ${count(state.seq)}, state `,
      h("span", { class: "hash", title: state.state_hash }, state.state_hash.slice(0, 12)),
      !(day.verification.status === "verified" && state.seq <= day.verification.commands) && ", not proved",
    );
    fill(book, ladder(shown, SHOW_MORE));
    fill(beside, underWay(shown, state), awayQuotes(shown));
    centre();
  }

  // The tape may have far to search, and the ladder does not wait for it.
  const drawTape = newestOnly(([day, moment], isStale) => entries.draw(day, moment, isStale));

  async function draw(day, isStale) {
    view.day = day;
    const moment = await findMoment(day, isStale);
    if (!moment) return;
    view.moment = moment;
    fill(marked, markedOrders());
    await Promise.all([drawState(day, moment.seq, isStale), drawChart(day, isStale), picker.draw(day)]);
    if (isStale()) return;
    picture.point(nanos(moment.command.at));
    mover.show();
    drawTape([day, moment]);
  }

  const follows = (day) => [day.commands, day.read_to, day.verification.status];
  return { element, draw, leave: mover.leave, follows };
}
