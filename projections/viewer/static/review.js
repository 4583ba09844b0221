// The decisions on the alert or referral that the address names, and the form that adds one.

import { get, post } from "./api.js";
import { button, labelled, muted, problem, table, tools } from "./dom.js";
import { capitalized, words } from "./format.js";
import { h } from "./page.js";
import { change, hrefWith, route } from "./route.js";

const WHILE_OPEN = ["note", "assign", "escalate", "close"];
const ACTIONS = { closed: ["note", "sign-off", "reopen"], signed_off: ["note", "reopen"] };
const READ_ONLY = "This viewer is read-only. Start it with --reviewer NAME to record decisions.";

const HISTORY = [
  ["No.", (each) => each.number, "number"],
  ["When, UTC", (each) => each.decided_at.slice(0, 19).replace("T", " "), "whole"],
  ["Reviewer", (each) => each.reviewer, "whole"],
  ["Decision", (each) => [each.action, each.assignee && ` to ${each.assignee}`, asOutcome(each.outcome)], "whole"],
  ["Comment", (each) => each.comment, "comment"],
];
const asOutcome = (outcome) => outcome && ` as ${words(outcome)}`;
export const idOf = (lead) => lead.alert_id ?? lead.referral_id;
export const isOpened = (lead) => route.query.review === idOf(lead);

/** It opens and shuts the lead's review. */
export function statusLink(lead) {
  const href = hrefWith({ review: isOpened(lead) ? null : idOf(lead) });
  const more = lead.outcome ? words(lead.outcome) : lead.assignee && `with ${lead.assignee}`;
  return [
    h("a", { class: "button", href, title: "Its decisions", "aria-expanded": String(isOpened(lead)) }, words(lead.status)),
    more && h("p", { class: "aside" }, more),
  ];
}

export function reviewPanel() {
  let last = {};
  let [action, refused, isSending] = [null, null, false];

  async function load(isStale) {
    const id = route.query.review;
    const found = id ? await get("decisions", { id }).catch((error) => ({ fault: error.message })) : {};
    if (isStale()) return;
    if (id !== last.id) [action, refused] = [null, null];
    last = { id, ...found };
  }

  async function send(event) {
    event.preventDefault();
    if (isSending) return;
    const given = [...new FormData(event.target)].filter(([, value]) => value);
    isSending = true;
    refused = await post("decisions", { id: last.id, ...Object.fromEntries(given) }).then(
      () => null,
      (error) => error.message,
    );
    isSending = false;
    if (!refused) {
      action = null;
      event.target.reset();
    }
    change({});
  }

  function form(lead, { reviewer, outcomes }, redraw) {
    const offered = ACTIONS[lead.status] ?? WHILE_OPEN;
    const chosen = offered.includes(action) ? action : offered[0];
    const options = (names) => names.map((name) => h("option", { key: name, value: name }, words(name)));
    const onchange = ({ target }) => ([action, refused] = [target.value, null]) && redraw();
    const box = (name, attributes) => labelled(capitalized(name), h("input", { name, autocomplete: "off", ...attributes }));
    return h(
      "form",
      { onsubmit: send },
      tools(
        labelled("Decision", h("select", { name: "action", value: chosen, onchange }, options(offered))),
        chosen === "close" &&
          labelled("Outcome", h("select", { name: "outcome", required: true }, options(["", ...outcomes]))),
        ["assign", "escalate"].includes(chosen) && box("to", { size: 10, placeholder: chosen === "assign" && reviewer }),
        box("comment", { size: 40, required: ["note", "close"].includes(chosen) }),
        button(`Record as ${reviewer}`, null, { type: "submit" }),
      ),
      refused && problem(capitalized(refused)),
    );
  }

  const draw = (lead, listed, redraw) =>
    isOpened(lead) &&
    last.id === idOf(lead) &&
    h(
      "div",
      { class: "review", key: last.id, role: "group", "aria-label": "Review" },
      last.fault && problem(capitalized(last.fault)),
      last.decisions?.length > 0 && table(HISTORY, last.decisions, { class: "inner" }),
      last.decisions?.length === 0 && h("p", null, muted("Nothing has been decided yet.")),
      listed.reviewer ? form(lead, listed, redraw) : h("p", null, muted(READ_ONLY)),
    );
  return { load, draw };
}
