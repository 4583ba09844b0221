// The frame round every view: the day, its status and the tabs. It also follows a day that is still changing.

import { alertsView } from "./alerts.js";
import { get, newestOnly } from "./api.js";
import { auditView, evidenceView } from "./checks.js";
import { daysView } from "./days.js";
import { empty, fill, h, isBeingTyped, problem, refill } from "./dom.js";
import { count } from "./format.js";
import { blocksView, connectionsView, gdosView, pipsView, strategiesView } from "./lists.js";
import { marketView } from "./market.js";
import { orderView } from "./order.js";
import { pipView } from "./pip.js";
import { participantView, reportsView } from "./reports.js";
import { go, href, link, route, start } from "./route.js";
import { auditBadge, capitalized, sealBadge, verdictBadge, verificationBadge } from "./status.js";
import { tapeView } from "./tape.js";

// A view is made once, and then asked to `draw(day, isStale)` whenever the URL or what it `follows` changes.
const VIEWS = {
  days: ["Days", daysView],
  market: ["Market", marketView],
  tape: ["Tape", tapeView],
  pips: ["PIPs", pipsView],
  blocks: ["Blocks", blocksView],
  strategies: ["Complex", strategiesView],
  gdos: ["GDOs", gdosView],
  connections: ["Connections", connectionsView],
  reports: ["Reports", reportsView],
  alerts: ["Alerts", alertsView],
  participant: ["Participants", participantView],
  audit: ["Audit", auditView],
  evidence: ["Evidence", evidenceView],
  order: ["Order", orderView],
  pip: ["PIP", pipView],
};
const TABS = "market tape pips blocks gdos strategies connections reports alerts audit evidence".split(" ");
const TABS_ACROSS_DAYS = ["days", "alerts", "participant"];
// Most days have neither of these, and then the tab is left out.
const COUNTED = { blocks: "blocks", strategies: "complex_orders" };
const [BUSY_MS, IDLE_MS] = [500, 2000];

const [masthead, notices, main] = ["masthead", "notices", "view"].map((id) => document.getElementById(id));
const [title, tabs, badges] = [
  h("div", { class: "title" }),
  h("nav", { class: "tabs", "aria-label": "Views" }),
  h("div", { class: "badges" }),
];
const orderBox = h("input", {
  name: "find",
  placeholder: "Find an order",
  "aria-label": "Find an order",
  autocomplete: "off",
});
const finder = h("form", { role: "search", onsubmit: findOrder }, orderBox);
fill(masthead, title, tabs, finder, badges);

let day = null;
// The verdict on the days that a view across days covers.
let across = null;
let shown = null;
let timer = null;
let drawnStatus = null;

function findOrder(event) {
  event.preventDefault();
  if (orderBox.value) go(href("order", { order: orderBox.value }));
  orderBox.value = "";
}

function drawFrame() {
  const { seq, series, mark } = route.query;
  const isUseful = (name) => !COUNTED[name] || name === route.view || day?.counts[COUNTED[name]] > 0;
  const tab = (name) => {
    const moments = { market: { series, seq, mark }, tape: { seq, mark }, connections: { seq }, strategies: { seq } };
    const current = name === route.view || (name === "pips" && route.view === "pip");
    return h("a", { name, href: href(name, moments[name]), "aria-current": current && "page" }, VIEWS[name][0]);
  };
  refill(
    title,
    h("a", { class: "brand", name: "days", href: "/", title: "All days" }, "boxreplay"),
    route.day && h("h1", null, route.day),
  );
  refill(tabs, (route.day ? TABS.filter(isUseful) : TABS_ACROSS_DAYS).map(tab));
  finder.hidden = !route.day;
  document.title = [route.query.order, VIEWS[route.view][0], route.day, "boxreplay"].filter(Boolean).join(" · ");
}

function drawStatus(lost) {
  const status = JSON.stringify([day, across, lost]);
  if (status === drawnStatus) return;
  drawnStatus = status;
  const linked = (view, badge) => link(view, null, badge(day));
  fill(
    badges,
    day && [linked("evidence", verificationBadge), linked("evidence", sealBadge), linked("audit", auditBadge)],
    across && link("days", null, verdictBadge(across)),
  );
  const unread = day && !day.error && day.commands - day.read_to > 5000;
  fill(
    notices,
    lost && problem(lost),
    day?.verification.result?.fault &&
      problem(`This day failed verification. ${day.verification.result.verdict} `, link("evidence", null, "See why.")),
    across?.days.filter((each) => each.fault).map((each) => problem(`${each.date}: ${each.verdict}`)),
    day?.verification.result?.ok && day.verification.result.warnings.map((text) => problem(capitalized(text))),
    day?.error && problem(day.error),
    day?.missing_day && problem(`The day before this one, ${day.missing_day}, is missing from the store.`),
    unread &&
      h(
        "p",
        { class: "notice", role: "status" },
        `Reading the record: ${count(day.read_to)} of ${count(day.commands)} commands. The chart and the lists end there for now.`,
      ),
  );
}

/** The list of days has each day's own verdict, and starts the checks that are cheap. */
async function loadVerdict(start) {
  const isShown = !route.day && route.view !== "days";
  const { from, to } = route.query;
  // A span that matches no day is for the view itself to explain.
  across = isShown ? await get("verdict", { from, to, start }).catch(() => null) : null;
}

async function loadDay(date) {
  if (day?.date === date) return;
  day = null;
  if (!date) return;
  await Promise.all([get(`days/${date}/verification`), get(`days/${date}/audit`, { limit: 1 })]);
  day = await get(`days/${date}`);
}

const draw = newestOnly(async (_, isStale) => {
  main.setAttribute("aria-busy", "true");
  try {
    drawFrame();
    await Promise.all([loadDay(route.day), loadVerdict(true)]);
    if (isStale()) return;
    drawStatus();
    const key = `${route.day}/${route.view}`;
    if (shown?.key !== key) {
      shown?.leave?.();
      shown = { key, ...VIEWS[route.view][1]() };
      main.className = route.view;
      fill(main, shown.element);
    }
    shown.followed = JSON.stringify(shown.follows?.(day));
    await shown.draw(day, isStale);
    drawFrame();
  } catch (error) {
    if (isStale()) return;
    shown?.leave?.();
    shown = null;
    main.className = "";
    drawStatus();
    fill(
      main,
      problem(error.message),
      empty(h("a", { href: day ? href("market") : "/" }, day ? `Open ${day.date} afresh` : "All days")),
    );
  } finally {
    if (!isStale()) main.setAttribute("aria-busy", "false");
    followSoon();
  }
});

function followSoon() {
  const busy =
    day &&
    ((day.read_to < day.commands && !day.error) ||
      [day.verification, day.audit].some((check) => check.status === "checking"));
  timer ??= setTimeout(follow, busy || !day ? BUSY_MS : IDLE_MS);
}

async function follow() {
  const before = day;
  try {
    if (document.hidden) return;
    const fresh = day ? await get(`days/${day.date}`) : null;
    if (across) await loadVerdict(false);
    if (day !== before) return;
    day = fresh;
    if (JSON.stringify(day?.counts) !== JSON.stringify(before?.counts)) drawFrame();
    drawStatus();
    if (shown && !isBeingTyped(main) && JSON.stringify(shown.follows?.(day)) !== shown.followed) draw();
  } catch (error) {
    drawStatus(error.message);
  } finally {
    timer = null;
    followSoon();
  }
}

start(draw);
