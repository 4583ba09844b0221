// The audit's findings, and the evidence for the day: its replay, its seal and its hashes.

import { get } from "./api.js";
import { button, empty, facts, h, joined, muted, panel, problem, refill, rule } from "./dom.js";
import { count, plural, words } from "./format.js";
import { link, momentLink, orderLink } from "./route.js";
import { auditBadge, sealBadge, verificationBadge } from "./status.js";
import { sortedTable, tableQuery, tableTools } from "./tables.js";

const hash = (text) => text && h("span", { class: "hash" }, text);
const said = (...text) => h("p", { class: "summary" }, text);

/** When the check ran, and a way to run it again: damage to the store changes nothing that would prompt it. */
function checkTools(day, name) {
  const check = day[name];
  const again = (event) => {
    event.target.disabled = true;
    get(`days/${day.date}/${name}`, { again: true }).finally(() => (event.target.disabled = false));
  };
  const when =
    check.checked_at && muted(`checked ${check.checked_at.replace("T", " ").replace("+00:00", " UTC")}`);
  return h(
    "div",
    { class: "tools end" },
    when,
    check.status !== "checking" && button("Check again", again, { name: "again" }),
  );
}

function unsettled(check, day) {
  if (check.status === "checking")
    return empty(`Going through ${plural(day.commands, "command")}. The other views work meanwhile.`);
  if (check.status === "error") return problem(check.error);
  return (
    !check.current &&
    empty(
      check.commands
        ? `The day has changed since ${plural(check.commands, "command")} were checked.`
        : "Not yet checked.",
    )
  );
}

const FINDINGS = [
  [
    "Seq",
    (finding) => link("market", { seq: finding.seq, mark: finding.orders }, count(finding.seq)),
    "number",
    "seq",
  ],
  ["Rule", (finding) => rule(finding.rule), "", "rule"],
  ["Check", (finding) => words(finding.check), "whole", "check"],
  [
    "Finding",
    ({ text, orders }) => [text, h("p", { class: "aside" }, joined(orders.map((each) => orderLink(each)), ", "))],
    "prose",
  ],
];

export function auditView() {
  const element = h("div", { class: "page" });
  async function draw(day, isStale) {
    const { audit } = day;
    const [path, query] = [`days/${day.date}/audit`, { ...tableQuery(), start: false }];
    const page = audit.total > 0 && (await get(path, query));
    if (isStale()) return;
    const examined = Object.entries(audit.examined ?? {}).map(([name, cases]) => [
      words(name),
      cases ? count(cases) : muted("nothing to examine"),
    ]);
    const clean =
      audit.status === "clean" &&
      said(
        `The audit rebuilt the book from ${plural(audit.commands, "command")} and their events, without the engine, and found no breach of the rules.`,
      );
    refill(
      element,
      panel(
        "Audit",
        [auditBadge(day), checkTools(day, "audit"), page.findings && tableTools(page, path, query)],
        unsettled(audit, day),
        clean,
        page.findings && sortedTable(FINDINGS, page.findings),
      ),
      examined.length > 0 &&
        panel(
          "Cases examined",
          muted("a check that had nothing to examine proves nothing"),
          facts(examined, "grid"),
        ),
    );
  }
  return { element, draw, follows: (day) => day.audit };
}

/** Stored text, with the field marked in which it first departs from `other`. */
function stored(text, other) {
  if (!text) return null;
  const [fields, others] = [text, other ?? text].map((each) => each.split(","));
  const first = fields.findIndex((field, number) => field !== others[number]);
  if (first < 0) return h("pre", null, text);
  const parts = [
    fields.slice(0, first).join(","),
    h("mark", null, fields[first]),
    fields.slice(first + 1).join(","),
  ];
  return h("pre", null, joined(parts.filter(Boolean), ","));
}

function replay({ verification: check }) {
  const { result } = check;
  if (!result) return null;
  const warnings = result.warnings.map((warning) => h("p", { class: "notice" }, warning));
  const sentences = (some) => some.length > 0 && some.map((sentence) => h("p", null, sentence));
  if (result.ok)
    return [
      said(result.verdict),
      facts(
        [
          ["Proved", sentences(result.proved)],
          ["Not proved", sentences(result.not_proved)],
        ],
        "rows",
      ),
      warnings,
    ];
  const { fault } = result;
  const details = [
    ["Seq", fault.seq && momentLink(fault.seq)],
    ["Kind", fault.kind],
    ["Command", stored(fault.command)],
    ["Recorded", stored(fault.recorded, fault.replayed)],
    ["Replayed", stored(fault.replayed, fault.recorded)],
  ];
  return [problem(result.verdict), facts(details, "rows"), warnings];
}

function seal({ status, verification: check }) {
  if (status !== "sealed") return said("The day has no seal.");
  if (check.result?.seal.status === "other_key")
    return [
      problem("The day was sealed by another key than the one given with --public-key."),
      facts([["Its fingerprint", hash(check.result.seal.fingerprint)]], "rows"),
    ];
  if (check.status !== "verified" || !check.current)
    return said("The store holds a seal for the day. It proves nothing unless the day verifies.");
  const { fingerprint, public_key: key, status: trust } = check.result.seal;
  return [
    said(
      trust === "trusted"
        ? "This is a key that was given with --public-key."
        : "Anyone can seal a day with a key of their own. Compare this fingerprint with that of the key which the exchange gave you, or start the viewer with --public-key.",
    ),
    facts(
      [
        ["Fingerprint", hash(fingerprint)],
        ["Public key", key && h("pre", null, key.trim())],
      ],
      "rows",
    ),
  ];
}

export function evidenceView() {
  const element = h("div", { class: "page" });
  function draw(day) {
    const result = day.verification.result ?? {};
    const record = [
      ["Commands", count(day.commands)],
      ["From", day.first_at],
      ["To", day.last_at && [day.last_at, muted(day.close_seq ? "" : ", not yet closed")]],
      ["Chain hash", hash(day.chain_hash)],
      ["Final state hash", day.verification.current && hash(result.state_hash)],
      ["Day before", result.previous_day && [result.previous_day, " ", hash(result.previous_hash)]],
      ["Format version", day.format_version],
      ["Engine revision", day.engine_revision],
    ];
    refill(
      element,
      panel(
        "Replay",
        [verificationBadge(day), checkTools(day, "verification")],
        unsettled(day.verification, day),
        replay(day),
      ),
      panel("Seal", sealBadge(day), seal(day)),
      h(
        "div",
        { class: "halves" },
        panel("The record", null, facts(record, "rows")),
        panel(
          "Rule parameters in force",
          null,
          facts(
            Object.entries(day.rules ?? {}).map(([name, value]) => [name, String(value)]),
            "rows",
          ),
        ),
      ),
    );
  }
  return { element, draw, follows: (day) => day };
}
