// The days that the store holds, and what has been proved of each.

import { get } from "./api.js";
import { button, empty, h, muted, panel, problem, refill } from "./dom.js";
import { count } from "./format.js";
import { change, href } from "./route.js";
import { auditBadge, sealBadge, verificationBadge } from "./status.js";
import { sortedTable, tableQuery, tableTools } from "./tables.js";

// A larger day takes minutes of the machine's time, so it waits to be asked for or opened.
const CHECKED_UNASKED = 25_000;
const REFRESH_MS = 1000;

const check = (day) =>
  Promise.all([get(`days/${day.date}/verification`), get(`days/${day.date}/audit`, { limit: 1 })]);
const isDue = (day) => [day.verification, day.audit].some((each) => each.status !== "checking" && !each.current);

const COLUMNS = [
  [
    "Day",
    (day) => h("a", { class: "strong", name: `day-${day.date}`, href: href("market", null, day.date) }, day.date),
    "",
    "date",
  ],
  ["Commands", (day) => count(day.commands), "number", "commands"],
  ["Last command", (day) => day.last_at?.slice(0, 8), "number", "last_at"],
  ["Replay", (day) => h("a", { href: href("evidence", null, day.date) }, verificationBadge(day))],
  ["Seal", (day) => h("a", { href: href("evidence", null, day.date) }, sealBadge(day)), "", "status"],
  ["Audit", (day) => h("a", { href: href("audit", null, day.date) }, auditBadge(day))],
  ["Chain hash", (day) => h("span", { class: "hash", title: day.chain_hash }, day.chain_hash.slice(0, 16))],
  ["", (day) => isDue(day) && button("Check now", () => check(day).then(() => change({}, { replace: true })))],
];

export function daysView() {
  const element = h("div", { class: "page" });
  let drawn = null;
  async function draw(_, isStale) {
    const listed = await get("days", tableQuery());
    if (isStale() || JSON.stringify(listed) === drawn) return;
    drawn = JSON.stringify(listed);
    const body = listed.total
      ? sortedTable(COLUMNS, listed.days)
      : empty("This store holds no day yet. One appears here with its first command.");
    refill(
      element,
      listed.warnings.map((warning) => problem(warning)),
      panel("Days", [muted(listed.store), tableTools(listed, "days", tableQuery())], body),
      h(
        "p",
        { class: "footnote" },
        "A verified day was replayed here, command by command, and gave the recorded events byte for byte. A seal counts only if you know the key to be the exchange's. The audit checks the events against the rules without the engine.",
      ),
    );
    const isUnchecked = (day) => [day.verification, day.audit].some((each) => each.status === "not_checked");
    const due = listed.days.find((day) => isUnchecked(day) && day.commands <= CHECKED_UNASKED);
    if (due) await check(due);
  }
  return { element, draw, follows: () => Math.floor(Date.now() / REFRESH_MS) };
}
