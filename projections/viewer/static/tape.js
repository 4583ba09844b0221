// The event tape: the record itself, a page at a time. It is a view of its own, and a panel of the market.

import { get } from "./api.js";
import { button, empty, labelled, muted, page, panel, problem, select, textBox } from "./dom.js";
import { entryList, eventLine } from "./entries.js";
import { count } from "./format.js";
import { fill, h, part } from "./page.js";
import { askedSeq, change, followButton, isFollowing, momentLink, pager, route } from "./route.js";
import { seriesPicker } from "./series.js";

const PAGE = 60;
const SCROLLED_PX = 20;
let vocabulary = null;

/** Up to `limit` entries next to `seq`. The server searches a stretch at a time, so a rare match takes several. */
export async function search(day, filters, direction, seq, limit, isStale = () => false) {
  let entries = [];
  let next = seq;
  let note = null;
  while (next !== null && entries.length < limit && !isStale()) {
    const found = await get(`days/${day.date}/tape`, {
      ...filters,
      [direction]: next,
      limit: limit - entries.length,
    });
    entries = direction === "after" ? [...entries, ...found.entries] : [...found.entries, ...entries];
    next = found.next;
    note = found.note ?? note;
  }
  return { entries, next, note };
}

/** The entries on both sides of `seq`, and the stretch of seqs that they stand for. */
async function around(day, filters, seq, isStale) {
  const before = await search(day, filters, "before", seq + 1, PAGE / 2, isStale);
  const after = await search(day, filters, "after", seq, PAGE / 2, isStale);
  const entries = [...before.entries, ...after.entries];
  return { entries, earlier: before.next, later: after.next, note: after.note ?? before.note };
}

async function pageOf(day, filters, seq, isStale) {
  const { before, after } = route.query;
  if (!before && !after && seq) return around(day, filters, seq, isStale);
  const { entries, next, note } = await search(
    day,
    filters,
    before ? "before" : "after",
    before ?? after ?? 0,
    PAGE,
    isStale,
  );
  return before
    ? { entries, note, earlier: next, later: before - 1 }
    : { entries, note, earlier: Number(after) ? Number(after) + 1 : null, later: next };
}

function filterControls(brief) {
  const { query } = route;
  const set = (name) => (value) => change({ [name]: value, before: null, after: null });
  const box = (name, label, size) =>
    textBox(name, query[name], set(name), { size, placeholder: brief ? label : " ", "aria-label": label });
  const names = [...new Set([...vocabulary.commands, ...vocabulary.events])].sort().map((name) => [name, name]);
  const types = select("type", [["", "Any type"], ...names], query.type ?? "", set("type"), { "aria-label": "Type" });
  if (brief) return [types, box("participant", "Participant", 6), box("order", "Order", 6), box("rule", "Rule", 2)];
  const fields = [
    ["participant", "Participant", 10],
    ["order", "Order", 16],
    ["rule", "Rule", 3],
  ];
  return [labelled("Type", types), fields.map(([name, label, size]) => labelled(label, box(name, label, size)))];
}

export function tapeFilters() {
  const { type, participant, order, rule, series } = route.query;
  return { type, participant, order, rule, series };
}

const isPaged = () => Boolean(route.query.before || route.query.after);

/** It draws by itself, since it may have far to search and the ladder does not wait for it. */
export function tape(brief) {
  const element = part(h("div", { class: "holder" }));
  const picker = !brief && seriesPicker({ optional: true });
  let [loaded, centred] = [null, null];

  // Most steps land among the entries that are already here, and need only the highlight moved.
  function covers(key, seq, day) {
    if (loaded?.key !== key || loaded.error || (loaded.later === null && loaded.commands !== day.commands))
      return false;
    const [low, high] = [loaded.earlier && loaded.entries[4]?.seq, loaded.later && loaded.entries.at(-8)?.seq];
    return !seq || isPaged() || (seq >= (low ?? 0) && seq <= (high ?? Infinity));
  }

  /** The moment's own command is shown even if the filter leaves it out, since it is what the reader stepped to. */
  function withMoment(entries, moment) {
    if (!moment || isPaged() || entries.some((entry) => entry.seq === moment.seq)) return entries;
    return [...entries, { ...moment, isGuest: true }].sort((one, other) => one.seq - other.seq);
  }

  function list(moment) {
    if (loaded.error) return problem(loaded.error.message);
    const step = (label, name, seq) =>
      seq !== null && button(label, () => change({ before: null, after: null, [name]: seq }), { class: "more", name });
    const rows = loaded.entries.length
      ? entryList(withMoment(loaded.entries, moment), { ...loaded.filters, brief, now: moment?.seq })
      : empty(loaded.note ?? "No command or event matches.");
    return [step("Earlier", "before", loaded.earlier), rows, step("Later", "after", loaded.later)];
  }

  function render(day, moment, isBusy) {
    const controls = [picker && picker.controls(day), filterControls(brief), !brief && followButton(day)];
    const rows = h("div", { class: "tape", "aria-busy": String(isBusy) }, loaded && list(moment));
    fill(element, panel("Tape", h("div", { class: brief ? "tools end" : "tools" }, controls), rows));
  }

  const scroller = () => element.querySelector(".body");
  /** Someone who follows the day and scrolls back is reading, so the list holds still meanwhile. */
  function isScrolledBack() {
    const { scrollTop, scrollHeight, clientHeight } = scroller();
    return scrollTop < Math.min(centred.top, scrollHeight - clientHeight) - SCROLLED_PX;
  }

  /** Only a new moment or a new page moves the list. */
  function centre(key, seq) {
    if (centred?.key === key && centred.seq === seq && centred.wasFollowing === isFollowing()) return;
    const [box, row] = [scroller(), element.querySelector('li[aria-current="true"]')];
    box.scrollTop = row && !isPaged() ? row.offsetTop - Math.max(28, (box.clientHeight - row.offsetHeight) / 2) : 0;
    centred = { key, seq, top: box.scrollTop, wasFollowing: isFollowing() };
  }

  async function draw(day, moment, isStale) {
    vocabulary ??= await get("types");
    if (picker) await picker.load(isStale, () => {}, day);
    const filters = tapeFilters();
    const key = JSON.stringify([filters, route.query.before, route.query.after]);
    if (isFollowing() && centred?.wasFollowing && centred.key === key && isScrolledBack()) return;
    if (!covers(key, moment?.seq, day)) {
      if (loaded?.key !== key) render(day, null, true);
      const found = await pageOf(day, filters, moment?.seq, isStale).catch((error) => ({ error }));
      if (isStale()) return;
      loaded = { ...found, key, filters, commands: day.commands };
    }
    render(day, moment, false);
    centre(key, moment?.seq);
  }
  return { element, draw };
}

/** One command with more events than a page of the tape holds. */
async function longEntry(day) {
  const { entry: seq, offset } = route.query;
  const entry = await get(`days/${day.date}/moment`, { seq, offset });
  const tools = [
    muted(entry.command.type, " at ", momentLink(entry.seq, null, entry.command.at)),
    pager({ ...entry, total: entry.event_count }),
  ];
  return panel(
    `Events of seq ${count(entry.seq)}`,
    tools,
    h(
      "div",
      { class: "entries padded" },
      entry.events.map((event) => eventLine(event)),
    ),
  );
}

export function tapeView(show) {
  const pages = tape(false);
  async function draw(day, isStale) {
    if (route.query.entry) return show(page("filled", await longEntry(day)));
    show(page("filled", pages.element));
    const seq = askedSeq(day);
    return pages.draw(day, seq ? await get(`days/${day.date}/moment`, { seq }) : null, isStale);
  }
  return { draw };
}
