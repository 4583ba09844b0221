// The days that the store holds, and what has been proved of each.

import { get } from "./api.js";
import { badge, button, empty, muted, page, panel, problem } from "./dom.js";
import { count } from "./format.js";
import { h } from "./page.js";
import { href } from "./route.js";
import { sortedTable, tableQuery, tableTools } from "./tables.js";

// A larger day takes minutes of the machine's time, so it waits to be asked for or opened.
const CHECKED_UNASKED = 25_000;
const REFRESH_MS = 1000;

export const startChecks = (date) =>
  Promise.all([get(`days/${date}/verification`), get(`days/${date}/audit`, { limit: 1 })]);
const isDue = (day) => [day.verification, day.audit].some((each) => each.status !== "checking" && !each.current);
const isUnchecked = (day) => [day.verification, day.audit].some((each) => each.status === "not_checked");

export const labelLink = (name) => (day) => {
  const label = day.labels[name];
  const view = name === "audit" ? "audit" : "evidence";
  return h("a", { key: name, href: href(view, null, day.date), title: label.sentence }, badge(label));
};

const columns = (act) => [
  ["Day", (day) => h("a", { class: "strong", href: href("market", null, day.date) }, day.date), "whole", "date"],
  ["Commands", (day) => count(day.commands), "number", "commands"],
  ["Last command", (day) => day.last_at?.slice(0, 8), "number", "last_at"],
  ["Replay", labelLink("verification")],
  ["Seal", labelLink("seal"), "", "status"],
  ["Audit", labelLink("audit")],
  ["Chain hash", (day) => h("span", { class: "hash", title: day.chain_hash }, day.chain_hash.slice(0, 16)), "whole"],
  ["", (day) => isDue(day) && button("Check now", () => act(() => startChecks(day.date)))],
];

export function daysView(show, act) {
  async function draw(_, isStale) {
    const listed = await get("days", tableQuery());
    if (isStale()) return;
    const body = listed.total
      ? sortedTable(columns(act), listed.days)
      : empty("This store holds no day yet. One appears here with its first command.");
    show(
      page(
        "",
        listed.warnings.map((warning) => problem(warning)),
        panel("Days", [muted(listed.store), tableTools(listed, "days", tableQuery)], body),
        h("p", { class: "footnote" }, listed.key),
      ),
    );
    const due = listed.days.find((day) => isUnchecked(day) && day.commands <= CHECKED_UNASKED);
    if (due) await startChecks(due.date);
  }
  return { draw, follows: () => Math.floor(Date.now() / REFRESH_MS) };
}
