// One series at one moment: its chart, its ladder, what is under way, and the tape.

import { get, newestOnly, pause } from "./api.js";
import { chart, legend } from "./chart.js";
import { empty, endTools, facts, joined, muted, panel } from "./dom.js";
import { clock, count, nanos, plural, words } from "./format.js";
import { ladder } from "./ladder.js";
import { awayQuotes, underWay } from "./outside.js";
import { h } from "./page.js";
import { change, hrefWith, isFollowing, marks, orderLink, route, usualSeq } from "./route.js";
import { seriesPicker } from "./series.js";
import { tape } from "./tape.js";
import { travel } from "./travel.js";

const [DEPTH, QUEUE, MOST, MARKS_NAMED] = [25, 8, 1000, 12];
const TAPE_WAIT_MS = 300;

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
  const named = marks()
    .slice(0, MARKS_NAMED)
    .map((order) => orderLink(order));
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
  const moment = await get(`days/${day.date}/moment`, at && !seq ? { at } : { seq: usualSeq(day) });
  if (isStale()) return null;
  // A timer of another series may have fired with the command, and the order that is asked about tells which is meant.
  const asked = [order, ...marks()].filter(Boolean);
  const isAsked = (event) => event.type !== "rejected" && asked.some((each) => Object.values(event).includes(each));
  const ofOrder = moment.events.find((event) => event.series && isAsked(event))?.series;
  const meant = (seq || at) && !isFollowing() && (ofOrder ?? moment.series);
  const completed = {
    series: series ?? (meant || day.busiest_series),
    seq: isFollowing() ? seq : moment.seq,
    at: null,
  };
  change(completed, { replace: true, quietly: true });
  return moment;
}

function totals({ trade_count: trades, volume, busted_count: busted }) {
  const besides = busted ? `, besides ${count(busted)} busted` : "";
  return muted(`${plural(trades, "trade")}, ${plural(volume, "contract")}${besides}`);
}

function stamp({ seq, state_hash: hash }, day) {
  const unproved = seq > day.proved_to && `, ${day.labels.unproved.text}`;
  return muted(
    `after seq ${count(seq)}, state `,
    h("span", { class: "hash", title: hash }, hash.slice(0, 12)),
    unproved,
  );
}

export function marketView(show) {
  const view = { day: null, moment: null, range: [0, 1] };
  const mover = travel(view, render);
  const picture = chart({ onTime: (at) => mover.toTime(clock(at)), onSeq: mover.toSeq, onZoom: mover.zoom });
  const [picker, entries] = [seriesPicker(), tape(true)];
  let [charted, state, centred] = [null, null, null];

  function render() {
    const { day, moment } = view;
    const [series] = state?.series ?? [];
    const book = series ? ladder(series, SHOW_MORE) : moment && empty(state?.message ?? "No series is listed yet.");
    show(
      h(
        "div",
        { class: "bar tools" },
        picker.controls(day),
        mover.controls(),
        h("div", { class: "tools marks" }, markedOrders()),
      ),
      panel(
        "NBBO and trades",
        [charted && totals(charted.data), endTools(charted && legend(charted.data), mover.zooms)],
        picture.element,
        mover.slider(),
      ),
      panel(
        "Under way",
        endTools(h("span", { class: "hash muted" }, series?.series)),
        h("div", { class: "cards" }, series && [underWay(series, state), awayQuotes(series)]),
      ),
      panel(
        "Ladder",
        series && [standing(series), endTools(stamp(state, day))],
        h("div", { class: "book", "data-seq": moment?.seq }, book),
      ),
      entries.element,
    );
  }

  async function drawChart(day, isStale) {
    const { series, from, to, mark } = route.query;
    const key = JSON.stringify([series, from, to, mark, day.read_to]);
    if (key === charted?.key || !series) return;
    const columns = Math.min(2000, Math.max(100, Math.round(picture.element.clientWidth / 2)));
    const data = await get(`days/${day.date}/chart`, { series, from, to, columns, mark });
    if (isStale()) return;
    charted = { key, data };
    view.range = [nanos(data.from), nanos(data.to)];
    picture.draw(data);
    render();
  }

  /** The touch stays in the middle of the panel until the reader scrolls away from it. */
  function centre() {
    const box = document.querySelector(".book").parentElement;
    const key = `${route.query.series} ${isFollowing() || box.querySelector(".nbo")?.dataset.price}`;
    const rows = [...box.querySelectorAll(".nbo, .nbb")];
    if (!rows.length || (centred?.key === key && centred.top !== box.scrollTop)) return;
    box.scrollTop = (rows[0].offsetTop + rows.at(-1).offsetTop + rows.at(-1).offsetHeight - box.clientHeight) / 2 - 12;
    centred = { key, top: box.scrollTop };
  }

  async function drawState(day, moment, isStale) {
    const { series, depth = DEPTH, queue = QUEUE } = route.query;
    const query = { seq: moment.seq, series, depth, queue, mark: marks() };
    const found = series ? await get(`days/${day.date}/state`, query).catch((error) => error) : null;
    if (isStale()) return;
    [view.moment, state] = [moment, found];
    render();
    centre();
  }

  const drawTape = newestOnly(([day, moment], isStale) => entries.draw(day, moment, isStale));

  async function draw(day, isStale) {
    const isFirst = !view.moment;
    view.day = day;
    if (!picture.element.isConnected) render();
    const moment = await findMoment(day, isStale);
    if (!moment) return;
    await Promise.all([drawState(day, moment, isStale), drawChart(day, isStale), picker.load(isStale, render, day)]);
    if (isStale()) return;
    picture.point(nanos(moment.command.at));
    if (isFollowing()) mover.pan();
    const taped = drawTape([day, moment]);
    // A reader who comes back can be put in the same place only once the tape is there.
    if (isFirst) await Promise.race([taped, pause(TAPE_WAIT_MS)]);
  }

  return { draw, leave: mover.leave, follows: (day) => day.read_to };
}
