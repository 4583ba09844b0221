// What has and has not been proved of a day. Each status has its own words and sign, so colour only repeats them.

import { h } from "./dom.js";
import { count, plural } from "./format.js";

const SIGNS = { good: "✓", bad: "✕", open: "○", busy: "…" };

export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

function badge(kind, text) {
  return h("span", { class: `badge ${kind}` }, h("span", { "aria-hidden": "true" }, SIGNS[kind]), text);
}

/** A result that is older than the day's last command speaks only for the commands that it saw. */
const extent = (check) => (check.current ? "" : ` to seq ${count(check.commands)} only`);

/** The words are the server's, which are those of `verify`. */
export function verificationBadge({ verification: check }) {
  const { result } = check;
  if (result?.fault) return badge("bad", result.status + (result.fault.seq ? ` at seq ${count(result.fault.seq)}` : ""));
  if (check.status === "checking") return badge("busy", "Verifying");
  if (check.status === "not_checked") return badge("open", "Not yet verified");
  if (check.status === "error") return badge("bad", "Could not be verified");
  if (!check.current) return badge("open", `Verified${extent(check)}`);
  return badge(result.closed ? "good" : "open", capitalized(result.status));
}

const SEALS = { absent: "open", broken: "bad", other_key: "bad", consistent: "good", trusted: "good" };

export function sealBadge({ status, seal, verification: check }) {
  if (status === "damaged") return badge("bad", "Damaged");
  if (status === "interrupted") return badge("open", "Unsealed, recording unfinished");
  if (status !== "sealed") return badge(check.result?.fault?.kind === "untrusted" ? "bad" : "open", "Unsealed");
  // A good signature says nothing of rows that have not been replayed, or that failed.
  const kind = SEALS[check.result?.seal.status] ?? "open";
  const isConfirmed = check.status === "verified" && check.current;
  if (kind === "bad" || isConfirmed) return badge(kind, `Seal: ${seal}`);
  return badge(check.result?.fault ? "bad" : "open", check.result?.fault ? "Seal not confirmed" : "Seal not yet checked");
}

export function verdictBadge({ status, summary }) {
  if (status === "checking") return badge("busy", "Verifying");
  return badge({ verified: "good", failed: "bad" }[status] ?? "open", summary);
}

export function auditBadge({ audit: check }) {
  if (check.status === "clean") return badge(check.current ? "good" : "open", `No findings${extent(check)}`);
  if (check.status === "findings") return badge("bad", plural(check.total, "finding") + extent(check));
  if (check.status === "checking") return badge("busy", "Auditing");
  return check.status === "error" ? badge("bad", "Could not be audited") : badge("open", "Not yet audited");
}
