// The event tape: the record itself, a page at a time. It is a view of its own, and a panel of the market.

import { get } from "./api.js";
import { button, empty, fill, h, labelled, muted, panel, problem, refill, select, textBox } from "./dom.js";
import { entryList, entryRow, eventLine } from "./entries.js";
import { count } from "./format.js";
import { change, hrefWith, momentLink, pager, route } from "./route.js";
import { seriesPicker } from "./series.js";

const PAGE = 60;
let vocabulary = null;

/** Up to `limit` entries next to `seq`. The server searches a stretch at a time, so a rare match takes several. */
export async function search(day, filters, direction, seq, limit, isStale = () => false) {
  let entries = [];
  let next = seq;
  let note = null;
  while (next !== null && entries.length < limit && !isStale()) {
    const page = await get(`days/${day.date}/tape`, {
      ...filters,
      [direction]: next,
      limit: limit - entries.length,
    });
    entries = direction === "after" ? [...entries, ...page.entries] : [...page.entries, ...entries];
    next = page.next;
    note = page.note ?? note;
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
    textBox(name, query[name], set(name), { size, placeholder: brief && label, "aria-label": label });
  const names = [...vocabulary.commands, ...vocabulary.events].sort().map((name) => [name, name]);
  const types = select("type", [["", "Any type"], ...names], query.type ?? "", set("type"));
  types.setAttribute("aria-label", "Type");
  if (brief)
    return [types, box("participant", "Participant", 6), box("order", "Order", 6), box("rule", "Rule", 2)];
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

export function tape(brief) {
  const [tools, list] = [h("div", { class: brief ? "tools end" : "tools" }), h("div", { class: "tape" })];
  const picker = !brief && seriesPicker({ optional: true });
  const element = panel("Tape", [picker && picker.element, tools], list);
  let loaded = null;
  let controlled = null;

  // Most steps land among the entries that are already here, and need only the highlight moved.
  function covers(key, seq, day) {
    if (loaded?.key !== key || (loaded.later === null && loaded.commands !== day.commands)) return false;
    const [low, high] = [loaded.earlier && loaded.entries[4]?.seq, loaded.later && loaded.entries.at(-8)?.seq];
    return !seq || route.query.before || route.query.after || (seq >= (low ?? 0) && seq <= (high ?? Infinity));
  }

  function drawPage(page, series) {
    const step = (label, direction, seq) =>
      seq !== null &&
      button(label, () => change({ before: null, after: null, [direction]: seq }), {
        class: "more",
        name: direction,
      });
    const place = brief ? (seq) => hrefWith({ seq, before: null, after: null }) : undefined;
    const rows = page.entries.length
      ? entryList(page.entries, { brief, series, place })
      : empty(page.note ?? "No command or event matches.");
    refill(list, step("Earlier", "before", page.earlier), rows, step("Later", "after", page.later));
    list.parentElement.scrollTop = 0;
  }

  /** The moment's own command is shown even if the filter leaves it out, since it is what the reader stepped to. */
  function admit(moment, series) {
    list.querySelector(".guest")?.remove();
    if (
      !loaded?.entries.length ||
      route.query.before ||
      route.query.after ||
      loaded.entries.some((entry) => entry.seq === moment.seq)
    )
      return;
    const row = entryRow(moment, { brief, series });
    row.className = "guest";
    row.lastChild.append(h("div", { class: "timers" }, "outside the filter"));
    const rows = list.querySelector("ol");
    rows.insertBefore(row, [...rows.children].find((each) => Number(each.dataset.seq) > moment.seq) ?? null);
  }

  function highlight(seq) {
    let nearest = null;
    for (const row of list.querySelectorAll("li")) {
      const at = Number(row.dataset.seq);
      row.classList.toggle("future", at > seq);
      row.setAttribute("aria-current", at === seq);
      if (brief) row.firstChild.href = hrefWith({ seq: at, before: null, after: null });
      if (at <= seq) nearest = row;
    }
    const box = list.parentElement;
    if (nearest && !route.query.before && !route.query.after)
      box.scrollTop = nearest.offsetTop - Math.max(28, (box.clientHeight - nearest.offsetHeight) / 2);
  }

  async function draw(day, moment, isStale) {
    const seq = moment?.seq;
    vocabulary ??= await get("types");
    if (picker) await picker.draw(day);
    const filters = tapeFilters();
    if (controlled !== JSON.stringify(filters)) refill(tools, filterControls(brief));
    controlled = JSON.stringify(filters);
    const key = JSON.stringify([filters, route.query.before, route.query.after, route.query.mark]);
    if (!covers(key, seq, day)) {
      list.setAttribute("aria-busy", "true");
      try {
        const page = await pageOf(day, filters, seq, isStale);
        if (isStale()) return;
        loaded = { ...page, key, commands: day.commands };
        drawPage(page, filters.series);
      } catch (error) {
        loaded = null;
        fill(list, problem(error.message));
      }
    }
    list.setAttribute("aria-busy", "false");
    if (!moment) return;
    admit(moment, filters.series);
    highlight(seq);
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

export function tapeView() {
  const element = h("div", { class: "page filled" });
  const pages = tape(false);
  async function draw(day, isStale) {
    if (route.query.entry) return refill(element, await longEntry(day));
    if (!pages.element.isConnected) fill(element, pages.element);
    const { seq } = route.query;
    return pages.draw(day, seq ? await get(`days/${day.date}/moment`, { seq }) : null, isStale);
  }
  return { element, draw, follows: (day) => day.commands };
}
