// What has and has not been proved of a day. Each status has its own words and sign, so colour only repeats them.

import { h } from "./dom.js";
import { count, plural } from "./format.js";

const SIGNS = { good: "✓", bad: "✕", open: "○", busy: "…" };

function badge(kind, text) {
  return h("span", { class: `badge ${kind}` }, h("span", { "aria-hidden": "true" }, SIGNS[kind]), text);
}

/** A result that is older than the day's last command speaks only for the commands that it saw. */
const extent = (check) => (check.current ? "" : ` to seq ${count(check.commands)} only`);

export function verificationBadge({ verification: check, missing_day: missing }) {
  if (check.status === "verified" && missing)
    return badge("open", `Verified alone${extent(check)}: ${missing} is missing`);
  if (check.status === "verified") return badge(check.current ? "good" : "open", `Verified${extent(check)}`);
  if (check.status === "checking") return badge("busy", "Verifying");
  if (check.status === "not_checked") return badge("open", "Not yet verified");
  if (check.status === "error") return badge("bad", "Could not be verified");
  const seq = check.result.first_bad_seq;
  return badge("bad", seq === null ? "Verification failed" : `Verification failed at seq ${count(seq)}`);
}

export function sealBadge({ status, verification: check }) {
  if (status === "damaged") return badge("bad", "Damaged");
  if (status === "interrupted") return badge("open", "Unsealed, recording unfinished");
  if (status !== "sealed") return badge(check.result?.fault?.kind === "untrusted" ? "bad" : "open", "Unsealed");
  if (check.result?.seal.status === "other_key") return badge("bad", "Sealed by another key");
  if (check.status === "failed")
    return badge("bad", check.result.seal.status === "broken" ? "Seal broken" : "Seal not confirmed");
  if (check.status !== "verified" || !check.current) return badge("open", "Seal not yet checked");
  if (check.result.seal.status === "trusted") return badge("good", "Sealed by the key given");
  return badge("good", `Sealed by key ${check.result.seal.fingerprint.slice(0, 12)}…`);
}

export function auditBadge({ audit: check }) {
  if (check.status === "clean") return badge(check.current ? "good" : "open", `No findings${extent(check)}`);
  if (check.status === "findings") return badge("bad", plural(check.total, "finding") + extent(check));
  if (check.status === "checking") return badge("busy", "Auditing");
  return check.status === "error" ? badge("bad", "Could not be audited") : badge("open", "Not yet audited");
}
