// Alerts, of one day or of all, and referrals. Each episode opens the market at its moment, with its orders marked.

import { joined, labelled, muted, page, select, tools } from "./dom.js";
import { SECOND, amount, capitalized, clock, count, millis, nanos, plural, seriesName, words } from "./format.js";
import { h } from "./page.js";
import { idOf, isOpened, reviewPanel, statusLink } from "./review.js";
import { href, hrefWith, orderLink, participantLink, route, underDay } from "./route.js";
import { asked, drawing, filterBoxes, filters, narrow, serverTable } from "./tables.js";

const [NAMED, MARKED, EPISODES] = [6, 100, 3];
const PLAINLY = { maximumSignificantDigits: 2 };
const AROUND = 10 * SECOND;

function momentOf(alert) {
  const [first, last] = [nanos(alert.first_at), nanos(alert.last_at)];
  const around = Math.max(AROUND, (last - first) / 2);
  const [from, to] = [first - around, last + around].map((at) => millis(clock(at)));
  const query = { series: alert.series, seq: alert.seq, from, to };
  return href("market", { ...query, mark: alert.orders.slice(0, MARKED) }, alert.day);
}

const shownId = (lead) => h("span", { class: "hash alert-id", title: "The id that review and casefile take" }, idOf(lead));

function evidence(alert, review) {
  const named = alert.orders.slice(0, NAMED).map((order) => orderLink(order, alert.day));
  const rest = alert.orders.length - named.length;
  return [
    h("p", null, alert.evidence),
    h(
      "p",
      { class: "aside" },
      ["Alert ", shownId(alert), named.length > 0 && " · ", joined(named, ", ")],
      rest > 0 && `, and ${plural(rest, "more order")}`,
    ),
    review,
  ];
}

const COLUMNS = [
  ["Day", (alert) => alert.day, "whole", "day"],
  ["Time", (alert) => h("a", { href: momentOf(alert), title: "Open the moment" }, millis(alert.at)), "time", "at"],
  ["Pattern", (alert) => h("b", null, words(alert.pattern)), "whole pattern", "pattern"],
  [
    "Participant",
    (alert) => [participantLink(alert.participant), alert.trader && muted(" ", alert.trader)],
    "whole firm",
    "participant",
  ],
  ["Series", (alert) => alert.series && seriesName(alert.series), "whole series", "series"],
  ["Contracts", (alert) => count(alert.contracts), "number", "contracts"],
  ["Dollars", (alert) => alert.amount && amount(alert.amount), "number", "amount"],
];

function episodes(referral, review) {
  const shown = referral.episodes.slice(0, isOpened(referral) ? undefined : EPISODES);
  const rest = referral.episodes.length - shown.length;
  const item = (each) => {
    const moment = h("a", { href: momentOf(each), title: "Open the moment" }, each.day, " ", millis(each.at));
    return h("li", null, moment, " ", muted(seriesName(each.series), ". "), each.evidence);
  };
  const more = h("a", { href: hrefWith({ review: idOf(referral) }) }, plural(rest, "more episode"));
  return [
    h("p", null, referral.evidence),
    review,
    h("ol", { class: "episodes", "aria-label": "The strongest episodes" }, shown.map(item)),
    h("p", { class: "aside" }, "Referral ", shownId(referral), rest > 0 && [" · ", more]),
  ];
}

function party({ party: name, participants }) {
  const firms = joined(participants.map(participantLink), ", ");
  return name === participants.join() ? firms : [name, h("p", { class: "aside" }, firms)];
}

const REFERRAL_COLUMNS = [
  ["Family", (each) => h("b", null, words(each.family)), "whole pattern", "family"],
  ["Party", party, "firm party", "party"],
  ["Episodes", (each) => count(each.seen), "number", "seen"],
  ["By chance", (each) => amount(each.expected), "number", "expected"],
  ["Probability", (each) => each.probability.toLocaleString("en-US", PLAINLY), "number", "probability"],
];

const KINDS = {
  alerts: {
    about: " These use the usual thresholds, and surveil can set others.",
    columns: () => (route.day ? COLUMNS.slice(1) : COLUMNS),
    told: evidence,
  },
  referrals: {
    about: " From and To choose the days that are added up. The other filters only choose among referrals.",
    columns: () => REFERRAL_COLUMNS,
    told: episodes,
  },
};

/** A list that is narrowed to several values, or to a misspelt one, must not say "All". */
function menu(name, known = []) {
  const chosen = String(route.query[name] ?? "");
  const options = [...new Set(["", ...known, chosen])].map((each) => [each, words(each) || "All"]);
  return labelled(
    capitalized(name),
    select(name, options, chosen, (value) => narrow(name, value)),
  );
}

/** `kind` is alerts or referrals. */
export function leadsTable(kind, prefix) {
  const leads = serverTable(kind, () => [underDay(kind), { ...filters(), ...asked("pattern", "status") }], prefix);
  const [{ about, columns, told }, review] = [KINDS[kind], reviewPanel()];
  let [known, redraw] = [{ patterns: {} }, null];

  async function load(isStale, render) {
    redraw = render;
    await Promise.all([leads.load(isStale, render), review.load(isStale)]);
    if (!isStale()) render();
  }

  function panel(...controls) {
    const listed = leads.answer();
    known = listed ?? known;
    const menus = [menu("pattern", Object.keys(known.patterns)), menu("status", known.statuses)];
    const caution = listed && h("p", { class: "about muted" }, listed.caution, about);
    return leads.panel(capitalized(kind), [caution, tools(menus, controls)], [
      ...columns(),
      ["Status", statusLink, "whole status", "status"],
      ["Evidence", (lead) => told(lead, review.draw(lead, listed, redraw)), "prose"],
    ]);
  }
  return { load, panel };
}

const leadsView = (kind) => (show) => {
  const leads = leadsTable(kind);
  return { draw: drawing([leads], () => show(page("filled", leads.panel(filterBoxes())))) };
};
export const [alertsView, referralsView] = [leadsView("alerts"), leadsView("referrals")];
