// The audit's findings, and the evidence for the day: its replay, its seal and its hashes.

import { get } from "./api.js";
import { badge, button, endTools, facts, joined, muted, notice, page, panel, problem, rule } from "./dom.js";
import { count, words } from "./format.js";
import { h } from "./page.js";
import { link, momentLink, orderLink } from "./route.js";
import { sortedTable, tableQuery, tableTools } from "./tables.js";

const hash = (text) => text && h("span", { class: "hash" }, text);
const said = (...text) => h("p", { class: "summary" }, text);

/** When the check ran, and a way to run it again: damage to the store changes nothing that would prompt it. */
function checkTools(day, name, act) {
  const check = day[name];
  const again = () => act(() => get(`days/${day.date}/${name}`, { again: true }));
  const when = check.checked_at?.replace("T", " ").replace("+00:00", " UTC");
  return endTools(
    when && muted(`checked ${when}`),
    button("Check again", again, { name: "again", "aria-disabled": String(check.status === "checking") }),
  );
}

const sentenceOf = ({ kind, sentence }) => sentence && (kind === "bad" ? problem : said)(sentence);

const FINDINGS = [
  ["Seq", (finding) => link("market", { seq: finding.seq, mark: finding.orders }, count(finding.seq)), "number", "seq"],
  ["Rule", (finding) => rule(finding.rule), "", "rule"],
  ["Check", (finding) => words(finding.check), "whole", "check"],
  [
    "Finding",
    ({ text, orders }) => [
      text,
      h(
        "p",
        { class: "aside" },
        joined(
          orders.map((each) => orderLink(each)),
          ", ",
        ),
      ),
    ],
    "prose",
  ],
];

export function auditView(show, act) {
  const query = () => ({ ...tableQuery(), start: false });
  async function draw(day, isStale) {
    const [{ audit, labels }, path] = [day, `days/${day.date}/audit`];
    const listed = audit.total > 0 && (await get(path, query()));
    if (isStale()) return;
    const examined = Object.entries(audit.examined ?? {}).map(([name, cases]) => [
      words(name),
      cases ? count(cases) : muted("nothing to examine"),
    ]);
    show(
      page(
        "",
        panel(
          "Audit",
          [badge(labels.audit), checkTools(day, "audit", act), listed.findings && tableTools(listed, path, query)],
          sentenceOf(labels.audit),
          listed.findings && sortedTable(FINDINGS, listed.findings),
        ),
        examined.length > 0 && panel("Cases examined", null, facts(examined, "grid")),
      ),
    );
  }
  return { draw, follows: (day) => day.audit };
}

/** Stored text, with the field marked in which it first departs from `other`. */
function stored(text, other) {
  if (!text) return null;
  const [fields, others] = [text, other ?? text].map((each) => each.split(","));
  const first = fields.findIndex((field, number) => field !== others[number]);
  if (first < 0) return h("pre", null, text);
  const parts = [fields.slice(0, first).join(","), h("mark", null, fields[first]), fields.slice(first + 1).join(",")];
  return h("pre", null, joined(parts.filter(Boolean), ","));
}

function replay({ verification: check }) {
  const { result } = check;
  if (!result) return null;
  const warnings = result.warnings.map((warning) => notice(warning));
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

function seal({ verification, labels }) {
  const { fingerprint, public_key: key } = (labels.seal.kind !== "open" && verification.result?.seal) || {};
  const signer = [
    ["Fingerprint", hash(fingerprint)],
    ["Public key", key && h("pre", null, key.trim())],
  ];
  return [sentenceOf(labels.seal), fingerprint && facts(signer, "rows")];
}

export function evidenceView(show, act) {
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
    const rules = Object.entries(day.rules ?? {}).map(([name, value]) => [name, String(value)]);
    const label = day.labels.verification;
    show(
      page(
        "",
        panel(
          "Replay",
          [badge(label), checkTools(day, "verification", act)],
          !result.fault && sentenceOf(label),
          replay(day),
        ),
        panel("Seal", badge(day.labels.seal), seal(day)),
        h(
          "div",
          { class: "halves" },
          panel("The record", null, facts(record, "rows")),
          panel("Rule parameters in force", null, facts(rules, "rows")),
        ),
      ),
    );
  }
  return { draw, follows: (day) => day };
}
